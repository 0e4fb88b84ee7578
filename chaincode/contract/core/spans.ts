import { MAX_TIME_MS } from '../../rules/units.js';

/** From its first time up to, and not including, its second. */
export type Span = readonly [fromMs: number, untilMs: number];

/** The end of what has none yet. JSON has no infinity. */
export const FOREVER_MS = MAX_TIME_MS + 1;

export const holds = ([fromMs, untilMs]: Span, tMs: number): boolean => fromMs <= tMs && tMs < untilMs;

/** The same times, as few spans as can be, in order. */
export function merged(spans: readonly Span[]): Span[] {
  const result: [number, number][] = [];
  for (const [fromMs, untilMs] of spans.toSorted(([a], [b]) => a - b)) {
    const last = result.at(-1);
    if (last && fromMs <= last[1]) last[1] = Math.max(last[1], untilMs);
    else result.push([fromMs, untilMs]);
  }
  return result;
}

/** The parts of the spans that lie within another. */
export function within(spans: readonly Span[], [fromMs, untilMs]: Span): Span[] {
  return spans.map(([a, b]): Span => [Math.max(a, fromMs), Math.min(b, untilMs)]).filter(([a, b]) => a < b);
}
