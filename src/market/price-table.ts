import type { Prices } from '../../chaincode/rules/money.js';
import { periodStartMs, QUARTER_MS } from '../../chaincode/rules/units.js';

/** Undefined where it has no row. */
export type PriceTable = (ispStartMs: number) => Prices | undefined;

/** A shorter ISP takes the prices of the quarter that it lies in. */
export function priceTableOf(rows: readonly (Prices & { readonly startMs: number })[]): PriceTable {
  const byStart = new Map(rows.map(({ startMs, ...prices }) => [startMs, prices]));
  return (ispStartMs) => byStart.get(periodStartMs(ispStartMs, QUARTER_MS));
}
