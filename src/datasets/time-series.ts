import { Info } from 'luxon';
import { DAY_MS, MINUTE_MS } from '../../chaincode/rules/units.js';

export const QUARTER_MS = 15 * MINUTE_MS;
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

/** A zone's clock on the wall, read as if it were UTC, so that days and weeks on it have their plain lengths. */
export interface WallClock {
  wallMs(tMs: number): number;
  /** Of an hour that is skipped or repeated, one of its neighbours. */
  instantMs(wallMs: number): number;
}

/** A session is replayed at the hour that its driver saw, wherever that was. */
export function plugInWallMs(
  { plugInMs, wallOffsetMs }: { plugInMs: number; wallOffsetMs?: number },
  clock: WallClock,
): number {
  return wallOffsetMs === undefined ? clock.wallMs(plugInMs) : plugInMs + wallOffsetMs;
}

/** Looking up an offset is slow, so a day is looked up once, and by the quarter of an hour only if the clocks change. */
export function wallClockIn(zoneName: string): WallClock {
  const zone = Info.normalizeZone(zoneName);
  const lookUpMs = (tMs: number): number => zone.offset(tMs) * MINUTE_MS;
  /** By day; null on one when the clocks change. */
  const offsetsMs = new Map<number, number | null>();
  const changesMs = new Map<number, number>();
  const offsetMs = (tMs: number): number => {
    const day = Math.floor(tMs / DAY_MS) | 0;
    const known = offsetsMs.get(day);
    if (known === undefined) {
      const startMs = lookUpMs(day * DAY_MS);
      offsetsMs.set(day, startMs === lookUpMs((day + 1) * DAY_MS) ? startMs : null);
      return offsetMs(tMs);
    }
    if (known !== null) return known;
    const quarter = Math.floor(tMs / QUARTER_MS);
    changesMs.set(quarter, changesMs.get(quarter) ?? lookUpMs(tMs));
    return changesMs.get(quarter) ?? 0;
  };
  return {
    wallMs: (tMs) => tMs + offsetMs(tMs),
    instantMs: (wallMs) => wallMs - offsetMs(wallMs - offsetMs(wallMs)),
  };
}

/** The file's own value where it covers the time, and elsewhere its mean for that time of day. */
export function seriesOf<Row extends { readonly tMs: number }>(
  rows: readonly Row[],
  valueOfRow: (row: Row) => number,
  zone: string,
): (tMs: number) => number {
  const { wallMs } = wallClockIn(zone);
  const quarterOf = (tMs: number): number => Math.floor((wallMs(tMs) % DAY_MS) / QUARTER_MS);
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
