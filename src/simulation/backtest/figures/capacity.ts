import { DIRECTIONS } from '../../../../chaincode/rules/bid.js';
import { DAY_MS, HOUR_MS, sumOf } from '../../../../chaincode/rules/units.js';
import type { PlacedOffer } from '../../../bsp/capacity/awards.js';
import { wallClockIn } from '../../../datasets/time-series.js';
import type { CapacityRow } from '../day-result.js';

export interface CapacityFigures {
  readonly blocksOffered: number;
  readonly blocksAwarded: number;
  /** On the day that had the fewest. */
  readonly leastBlocksADay: number;
  /** Size times length. */
  readonly awardedMWh: number;
  /** An ISP counts once for each direction that has an award. */
  readonly awardedIsps: number;
  /** In full. */
  readonly coveredIsps: number;
  readonly coveredPct: number | null;
  readonly shortfallCents: number;
  readonly forfeitedCents: number;
  readonly offers: readonly PlacedOffer[];
}

export function capacityFiguresOf(
  offers: readonly PlacedOffer[],
  rows: readonly CapacityRow[],
  { ispMs, zone }: { ispMs: number; zone: string },
): CapacityFigures {
  const { wallMs } = wallClockIn(zone);
  const awarded = offers.filter(({ result }) => result?.sizeW);
  const dayOf = ({ startMs }: PlacedOffer): number => Math.floor(wallMs(startMs) / DAY_MS);
  const byDay = [...new Set(offers.map(dayOf))].map((day) => awarded.filter((one) => dayOf(one) === day).length);
  const covers = rows.flatMap((row) => DIRECTIONS.map((direction) => row[direction])).filter((one) => one.awardedW > 0);
  // From the awards and not from the records, so that an ISP that was never settled counts as not covered.
  const awardedIsps = sumOf(awarded, ({ startMs, endMs }) => (endMs - startMs) / ispMs);
  const coveredIsps = covers.filter(({ awardedW, coveredW }) => coveredW === awardedW).length;
  return {
    blocksOffered: offers.filter(({ sizeW }) => sizeW > 0).length,
    blocksAwarded: awarded.length,
    leastBlocksADay: byDay.length > 0 ? Math.min(...byDay) : 0,
    awardedMWh:
      sumOf(awarded, ({ startMs, endMs, result }) => (endMs - startMs) * (result?.sizeW ?? 0)) / HOUR_MS / 1e6,
    awardedIsps,
    coveredIsps,
    coveredPct: awardedIsps === 0 ? null : Math.floor((10_000 * coveredIsps) / awardedIsps) / 100,
    shortfallCents: sumOf(covers, ({ shortfallCents }) => shortfallCents),
    forfeitedCents: sumOf(rows, ({ forfeitedCents }) => forfeitedCents),
    offers,
  };
}
