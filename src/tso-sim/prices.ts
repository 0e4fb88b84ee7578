import { NO_PRICES, type Prices } from '../../chaincode/rules/money.js';
import { MINUTE_MS, periodStartMs } from '../../chaincode/rules/units.js';
import { between, seededRandom } from '../runtime/random.js';

export type PriceSource = (ispStartMs: number) => Prices;

const QUARTER_HOUR_MS = 15 * MINUTE_MS;

/** Invented prices of a plausible size; downward ones are sometimes negative. */
export function seededPrices(seed: number): PriceSource {
  return (ispStartMs) => {
    const random = seededRandom(seed, `prices/${ispStartMs}`);
    return {
      upCentsPerMWh: Math.round(between(random, 9_000, 25_000)),
      downCentsPerMWh: Math.round(between(random, -5_000, 6_000)),
    };
  };
}

/** Prices by the quarter of an hour; a shorter ISP takes those of the quarter that it lies in. */
export function tablePrices(rows: readonly (Prices & { readonly startMs: number })[]): PriceSource {
  const byStart = new Map(rows.map(({ startMs, ...prices }) => [startMs, prices]));
  return (ispStartMs) => byStart.get(periodStartMs(ispStartMs, QUARTER_HOUR_MS)) ?? NO_PRICES;
}
