import type { Cap } from '../edge.js';

/** No wallbox on AC offers more without saying so, so a schedule that shows this much holds nothing back. */
export const USUAL_RATING_A = 32;

export function capAt(caps: readonly Cap[], tMs: number): Cap | undefined {
  return caps.findLast(({ fromMs }) => fromMs <= tMs) ?? caps[0];
}

/** What the cap allows a vehicle that takes `wattsPerAmp`. A current does not bound a DC outlet's power. */
export function cappedW(cap: Cap | undefined, wattsPerAmp: number, isDc: boolean): number {
  const none = Number.POSITIVE_INFINITY;
  return Math.min(cap?.powerW ?? none, isDc ? none : (cap?.currentA ?? none) * wattsPerAmp);
}

export function isSameCap(one: Cap | undefined, other: Cap | undefined): boolean {
  return (one?.currentA ?? null) === (other?.currentA ?? null) && (one?.powerW ?? null) === (other?.powerW ?? null);
}

/** Leaves out those that change nothing; no bound at all is an empty list. */
export function withoutRepeats(caps: readonly Cap[]): Cap[] {
  const changes = caps.filter((cap, i) => i === 0 || !isSameCap(cap, caps[i - 1]));
  return changes.every((cap) => isSameCap(cap, undefined)) ? [] : changes;
}
