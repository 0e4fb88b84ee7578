import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { CapacityPriceRow } from '../readers/capacity-prices.js';
import { QUARTER_MS, rowAt, wallClockIn } from '../time-series.js';

/** Whole cents for a MW and an hour; null if nothing was bought in the block. */
export type CapacityPriceOf = (startMs: number, endMs: number, direction: 'up' | 'down') => number | null;

/** Means over all the time that a file covers of one quarter of the day. */
type UsualPrices = Pick<CapacityPriceRow, 'upCentsPerMWh' | 'downCentsPerMWh'> & { coveredMs: number };

/**
 * A block's mean price, weighted by time. Where the rows do not cover it, their mean for that time of day counts.
 * Time in which nothing was bought earns nothing, so that price times hours is what standing ready was paid.
 */
export function capacityPriceOf(rows: readonly CapacityPriceRow[], zone: string): CapacityPriceOf {
  const { wallMs } = wallClockIn(zone);
  const quarterOf = (tMs: number): number => Math.floor((wallMs(tMs) % DAY_MS) / QUARTER_MS);
  const usual = usualPricesOf(rows, quarterOf);
  const edges = rows.flatMap((row, index) => [
    { tMs: row.tMs, untilMs: row.untilMs, row },
    { tMs: row.untilMs, untilMs: rows[index + 1]?.tMs ?? Number.POSITIVE_INFINITY, row: undefined },
  ]);
  const before = { untilMs: rows[0]?.tMs ?? Number.POSITIVE_INFINITY, row: undefined };
  return (startMs, endMs, direction) => {
    let centMs: number | null = null;
    for (let tMs = startMs; tMs < endMs; ) {
      const { untilMs, row } = rowAt(edges, tMs) ?? before;
      const nextMs = Math.min(endMs, untilMs, nextQuarterMs(tMs));
      const cents = (row ?? usual.get(quarterOf(tMs)))?.[`${direction}CentsPerMWh`] ?? null;
      if (cents !== null) centMs = (centMs ?? 0) + cents * (nextMs - tMs);
      tMs = nextMs;
    }
    return centMs === null ? null : Math.round(centMs / (endMs - startMs));
  };
}

const nextQuarterMs = (tMs: number): number => (Math.floor(tMs / QUARTER_MS) + 1) * QUARTER_MS;

function usualPricesOf(
  rows: readonly CapacityPriceRow[],
  quarterOf: (tMs: number) => number,
): Map<number, UsualPrices> {
  const usual = new Map<number, UsualPrices>();
  for (const row of rows)
    for (let tMs = row.tMs; tMs < row.untilMs; tMs = nextQuarterMs(tMs)) {
      const quarter = quarterOf(tMs);
      const means = usual.get(quarter) ?? { upCentsPerMWh: null, downCentsPerMWh: null, coveredMs: 0 };
      const lengthMs = Math.min(row.untilMs, nextQuarterMs(tMs)) - tMs;
      means.coveredMs += lengthMs;
      for (const key of ['upCentsPerMWh', 'downCentsPerMWh'] as const) {
        if (row[key] === null && means[key] === null) continue;
        const mean = means[key] ?? 0;
        means[key] = mean + (((row[key] ?? 0) - mean) * lengthMs) / means.coveredMs;
      }
      usual.set(quarter, means);
    }
  return usual;
}
