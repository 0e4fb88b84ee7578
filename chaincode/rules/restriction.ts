import type { Direction } from './bid.js';

export const RESTRICTED_DIRECTIONS = ['up', 'down', 'both'] as const;

/** A DSO's limit on the ΔP that each BSP may take from one area. */
export interface Restriction {
  readonly id: string;
  /** Absent in those that version 1 of the contract stored. */
  readonly dso?: string;
  readonly area: string;
  readonly direction: Direction | 'both';
  readonly capW: number;
  readonly fromMs: number;
  readonly untilMs: number;
}

export function overlaps(restriction: Restriction, fromMs: number, untilMs: number): boolean {
  return Math.max(restriction.fromMs, fromMs) < Math.min(restriction.untilMs, untilMs);
}

/** How much of the ΔP in the asked direction (`sign` 1 is upward) is beyond the caps. An area's tightest cap holds. */
export function excessW(
  restrictions: readonly Restriction[],
  tMs: number,
  sign: number,
  areaDeltaW: (area: string) => number,
): number {
  const capsW = new Map<string, number>();
  for (const restriction of restrictions) {
    const { area, direction, capW } = restriction;
    if (overlaps(restriction, tMs, tMs + 1) && direction !== (sign > 0 ? 'down' : 'up'))
      capsW.set(area, Math.min(capW, capsW.get(area) ?? capW));
  }
  return [...capsW].reduce((sumW, [area, capW]) => sumW + Math.max(0, sign * areaDeltaW(area) - capW), 0);
}
