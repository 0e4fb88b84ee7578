import type { Prices } from '../../chaincode/rules/money.js';
import { MINUTE_MS, periodStartMs } from '../../chaincode/rules/units.js';
import type { PriceRow } from '../datasets/index.js';
import { type Ledger, submitNow } from '../ledger/ledger.js';
import type { Secrets } from '../runtime/random.js';

export const PRICE_PERIOD_MS = 15 * MINUTE_MS;
const DIRECTION_FIELDS = ['upCentsPerMWh', 'downCentsPerMWh'] as const;

/** Undefined where the file has no row. */
export type PriceTable = (ispStartMs: number) => Prices | undefined;

/** A shorter ISP takes the prices of the quarter that it lies in. */
export function priceTableOf(rows: readonly PriceRow[]): PriceTable {
  const byStart = new Map(rows.map(({ startMs, ...prices }) => [startMs, prices]));
  return (ispStartMs) => byStart.get(periodStartMs(ispStartMs, PRICE_PERIOD_MS));
}

export interface Imported {
  readonly isLogged: boolean;
  /** What the ledger keeps, if it has another price. */
  readonly conflicting: Prices | null;
}

/** Logs the prices that the ledger lacks for an ISP, and changes none that it has. */
export async function importPrices(
  ledger: Ledger,
  secrets: Secrets,
  ispStartMs: number,
  prices: Prices,
): Promise<Imported> {
  const known = await ledger.query('getPrices', { ispStartMs });
  const fresh = { ...prices };
  let conflicting: Prices | null = null;
  for (const field of DIRECTION_FIELDS) {
    if (known === null || known[field] === null) continue;
    if (prices[field] !== null && prices[field] !== known[field]) conflicting = known;
    fresh[field] = null;
  }
  const isLogged = known === null || DIRECTION_FIELDS.some((field) => fresh[field] !== null);
  if (isLogged) await submitNow(ledger, secrets, 'logPrices', { ispStartMs, ...fresh });
  return { isLogged, conflicting };
}
