import { IANAZone } from 'luxon';

const MINUTE_MS = 60_000;
const QUARTER_MS = 15 * MINUTE_MS;
const DAY_MS = 96 * QUARTER_MS;
/** A row holds for no longer than this. */
const MAX_HOLD_MS = 4 * QUARTER_MS;

/** The last row that is not later than `tMs`, of rows sorted by time. */
export function rowAt<Row extends { readonly tMs: number }>(rows: readonly Row[], tMs: number): Row | undefined {
  let [low, high] = [0, rows.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((rows[middle]?.tMs ?? 0) <= tMs) low = middle + 1;
    else high = middle;
  }
  return rows[low - 1];
}

/** Local ms since midnight. Looking up an offset is slow, so each quarter of an hour is looked up once. */
export function timeOfDayIn(zoneName: string): (tMs: number) => number {
  const zone = IANAZone.create(zoneName);
  const offsetsMs = new Map<number, number>();
  return (tMs) => {
    const quarter = Math.floor(tMs / QUARTER_MS);
    const offsetMs = offsetsMs.get(quarter) ?? zone.offset(tMs) * MINUTE_MS;
    offsetsMs.set(quarter, offsetMs);
    return (tMs + offsetMs) % DAY_MS;
  };
}

/** The file's own value where it covers the time, and elsewhere its mean for that time of day. */
export function seriesOf<Row extends { readonly tMs: number }>(
  rows: readonly Row[],
  valueOfRow: (row: Row) => number,
  zone: string,
): (tMs: number) => number {
  const timeOfDayMs = timeOfDayIn(zone);
  const quarterOf = (tMs: number): number => Math.floor(timeOfDayMs(tMs) / QUARTER_MS);
  const days = Array.from({ length: DAY_MS / QUARTER_MS }, () => ({ sum: 0, count: 0 }));
  let total = 0;
  for (const [i, row] of rows.entries()) {
    total += valueOfRow(row);
    const untilMs = Math.min(rows[i + 1]?.tMs ?? row.tMs + 1, row.tMs + MAX_HOLD_MS);
    for (let tMs = row.tMs; tMs < untilMs; tMs += QUARTER_MS) {
      const quarter = days[quarterOf(tMs)];
      if (quarter) Object.assign(quarter, { sum: quarter.sum + valueOfRow(row), count: quarter.count + 1 });
    }
  }
  return (tMs) => {
    const row = rowAt(rows, tMs);
    if (row && tMs - row.tMs < MAX_HOLD_MS) return valueOfRow(row);
    const { sum = 0, count = 0 } = days[quarterOf(tMs)] ?? {};
    return count > 0 ? sum / count : total / Math.max(1, rows.length);
  };
}
