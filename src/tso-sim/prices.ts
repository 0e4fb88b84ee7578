import { NO_PRICES, type Prices } from '../../chaincode/rules/money.js';
import { priceTableOf } from '../market/price-table.js';
import { between, seededRandom } from '../runtime/random.js';

export type PriceSource = (ispStartMs: number) => Prices;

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

/** An ISP that the rows leave out has no prices. */
export function tablePrices(rows: readonly (Prices & { readonly startMs: number })[]): PriceSource {
  const table = priceTableOf(rows);
  return (ispStartMs) => table(ispStartMs) ?? NO_PRICES;
}
