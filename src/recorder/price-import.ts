import type { Prices } from '../../chaincode/rules/money.js';
import { QUARTER_MS } from '../../chaincode/rules/units.js';
import { judgedIsps } from '../audit/isp-summary.js';
import type { PriceRow } from '../datasets/index.js';
import { type Ledger, recordsOf, submitNow } from '../ledger/ledger.js';
import { priceTableOf } from '../market/price-table.js';
import type { Secrets } from '../runtime/random.js';

const DIRECTION_FIELDS = ['upCentsPerMWh', 'downCentsPerMWh'] as const;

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

export interface PriceImport {
  /** How many ISPs got prices, and how many had them. */
  readonly logged: number;
  readonly known: number;
  readonly conflicts: readonly { readonly ispStartMs: number; readonly kept: Prices; readonly filed: Prices }[];
  /** The judged ISPs, of any time, that still wait for a price. */
  readonly unsettledMs: readonly number[];
}

/** Only for the ISPs that the ledger has judged, so that a year's file does not fill it. */
export async function importPriceRows(
  ledger: Ledger,
  secrets: Secrets,
  rows: readonly PriceRow[],
): Promise<PriceImport> {
  const table = priceTableOf(rows);
  const period = { fromMs: rows[0]?.startMs, untilMs: (rows.at(-1)?.startMs ?? 0) + QUARTER_MS };
  const conflicts: PriceImport['conflicts'][number][] = [];
  let [logged, known] = [0, 0];
  for await (const { atMs: ispStartMs } of recordsOf(ledger, 'energy', period)) {
    const filed = table(ispStartMs);
    if (filed === undefined) continue;
    const { isLogged, conflicting } = await importPrices(ledger, secrets, ispStartMs, filed);
    if (isLogged) logged += 1;
    if (conflicting) conflicts.push({ ispStartMs, kept: conflicting, filed });
    else if (!isLogged) known += 1;
  }
  const unsettled = (await judgedIsps(ledger)).filter(({ amountCents }) => amountCents === null);
  return { logged, known, conflicts, unsettledMs: unsettled.map(({ startMs }) => startMs) };
}
