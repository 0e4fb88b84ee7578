import type { ReadingRow } from '../../rules/pool-power.js';
import { MAX_SAMPLES_PER_WINDOW } from '../../rules/rulebook.js';
import { MAX_TIME_MS } from '../../rules/units.js';

export const MAX_ROWS_PER_WINDOW = 100_000;
export const MAX_ASSET_POWER_W = 100_000_000;

export function faultInRow(row: ReadingRow, windowMs: number): string | null {
  if (row.length % 2 !== 1) return 'a row is an asset number, then pairs of time and power';
  if (row.length > 1 + 2 * MAX_SAMPLES_PER_WINDOW) return `it has over ${MAX_SAMPLES_PER_WINDOW} readings`;
  let previousMs = -MAX_TIME_MS;
  for (let i = 1; i < row.length; i += 2) {
    const offsetMs = row[i] ?? 0;
    if (offsetMs <= previousMs) return 'its readings must rise in time';
    if (offsetMs >= windowMs) return `the reading at ${offsetMs} ms lies after the window`;
    if (Math.abs(row[i + 1] ?? 0) > MAX_ASSET_POWER_W) return `no asset has over ${MAX_ASSET_POWER_W} W`;
    previousMs = offsetMs;
  }
  return null;
}
