import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Moment, RepeatedTime } from './local-clock.js';

/** A few stray rows do not make a series unordered. */
const MIN_ORDERED_SHARE = 0.9;

/**
 * The UTC ms of each moment of a series that runs forwards or backwards.
 * Undefined where the order does not tell the two passes of a repeated hour apart.
 */
export function resolveByOrder(moments: readonly Moment[]): (number | undefined)[] {
  const certainMs = moments.filter((moment) => typeof moment === 'number');
  if (certainMs.length === moments.length) return certainMs;
  if (isAscending(certainMs)) return resolveAscending(moments);
  if (isAscending(certainMs.toReversed())) return resolveAscending(moments.toReversed()).reverse();
  return moments.map((moment) => (typeof moment === 'number' ? moment : undefined));
}

function isAscending(timesMs: readonly number[]): boolean {
  const risingCount = timesMs.filter((ms, index) => index > 0 && ms >= (timesMs[index - 1] ?? ms)).length;
  return risingCount >= (timesMs.length - 1) * MIN_ORDERED_SHARE;
}

function resolveAscending(moments: readonly Moment[]): (number | undefined)[] {
  const resolvedMs: (number | undefined)[] = [];
  let run: RepeatedTime[] = [];
  const closeRun = (nextMs: number | undefined): void => {
    const firstPassCount = countFirstPass(run, resolvedMs.at(-1), nextMs);
    for (const [index, time] of run.entries()) {
      if (firstPassCount === undefined) resolvedMs.push(undefined);
      else resolvedMs.push(index < firstPassCount ? time.firstMs : time.secondMs);
    }
    run = [];
  };
  for (const moment of moments) {
    if (typeof moment !== 'number') {
      run.push(moment);
      continue;
    }
    if (run.length > 0) closeRun(moment);
    resolvedMs.push(moment);
  }
  if (run.length > 0) closeRun(undefined);
  return resolvedMs;
}

/** How many rows of an unbroken run of repeated times come before the clocks go back. */
function countFirstPass(
  run: readonly RepeatedTime[],
  previousMs: number | undefined,
  nextMs: number | undefined,
): number | undefined {
  const timesMs = run.map((time) => time.firstMs);
  const stepsBack = [...timesMs.keys()].filter((index) => (timesMs[index] ?? 0) < (timesMs[index - 1] ?? 0));
  if (stepsBack.length > 0) return stepsBack.length === 1 ? stepsBack[0] : undefined;
  if (new Set(timesMs).size < run.length) return run.length === 2 ? 1 : undefined;
  // One pass only: it is known only where the series ends or begins inside it.
  if (nextMs === undefined && previousMs !== undefined && (timesMs[0] ?? 0) - previousMs <= HOUR_MS) return run.length;
  if (previousMs === undefined && nextMs !== undefined && nextMs - (run.at(-1)?.secondMs ?? 0) <= HOUR_MS) return 0;
  return undefined;
}
