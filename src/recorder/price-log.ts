import { fillPrices, hasBothPrices, NO_PRICES, type Prices } from '../../chaincode/rules/money.js';
import { DAY_MS } from '../../chaincode/rules/units.js';
import type { Ledger } from '../ledger/ledger.js';
import type { PricesMessage } from '../market/messages.js';
import type { PriceTable } from '../market/price-table.js';
import { Documents, timeKey } from '../runtime/documents.js';
import type { Secrets } from '../runtime/random.js';
import type { RecorderDeps } from './log-deps.js';
import { importPrices } from './price-import.js';

/** After this, only the command imports an ISP's prices. */
const WAIT_MS = 92 * DAY_MS;

interface Unpriced {
  readonly ispStartMs: number;
  /** What the ledger was last given. */
  readonly imported?: Prices;
}

const isSame = (a: Prices, b: Prices | undefined): boolean =>
  a.upCentsPerMWh === b?.upCentsPerMWh && a.downCentsPerMWh === b.downCentsPerMWh;

/** Keeps the activated ISPs that wait for prices, and logs those as they come: over the wire, or in a file. */
export class PriceLog {
  private readonly unpriced: Documents<Unpriced>;
  private readonly heard: Documents<Prices>;
  private notedMs: number | null = null;

  constructor(private readonly deps: RecorderDeps & { readonly ledger: Ledger; readonly secrets: Secrets }) {
    this.unpriced = new Documents(deps.database, 'unpriced-isps');
    this.heard = new Documents(deps.database, 'heard-prices');
  }

  noteActivated(ispStartMs: number): void {
    if (ispStartMs !== this.notedMs) this.unpriced.put(timeKey(ispStartMs), { ispStartMs });
    this.notedMs = ispStartMs;
  }

  noteHeard({ ispStartMs, upCentsPerMWh, downCentsPerMWh }: PricesMessage): void {
    const key = timeKey(ispStartMs);
    const prices = fillPrices(this.heard.get(key) ?? NO_PRICES, { upCentsPerMWh, downCentsPerMWh });
    this.deps.database.eventually(() => this.heard.put(key, prices));
  }

  /** Fails while the ledger is away; the next turn finds the same work. */
  async importDue(filed: PriceTable, nowMs: number, isStopped: () => boolean): Promise<void> {
    const { database, ledger, secrets, rulebookAt, logger } = this.deps;
    const heardMs = new Set(this.heard.keysAfter('', Number.MAX_SAFE_INTEGER).map(Number));
    for (const { ispStartMs, imported } of this.unpriced.all()) {
      if (isStopped()) return;
      const key = timeKey(ispStartMs);
      const [heard, inFile] = [heardMs.has(ispStartMs) ? this.heard.get(key) : undefined, filed(ispStartMs)];
      const prices = heard ? fillPrices(heard, inFile ?? NO_PRICES) : inFile;
      if (nowMs - ispStartMs > WAIT_MS) this.forget(key);
      if (!prices || isSame(prices, imported) || nowMs < ispStartMs + rulebookAt(ispStartMs).ispMs) continue;
      const { conflicting } = await importPrices(ledger, secrets, ispStartMs, prices);
      if (conflicting) logger.warn({ ispStartMs, prices, kept: conflicting }, 'the ledger has other prices');
      if (hasBothPrices(prices)) this.forget(key);
      else database.eventually(() => this.unpriced.put(key, { ispStartMs, imported: prices }));
    }
    const oldestMs = nowMs - WAIT_MS;
    if ([...heardMs].some((tMs) => tMs < oldestMs))
      database.eventually(() => this.heard.deleteBefore(timeKey(oldestMs)));
  }

  private forget(key: string): void {
    this.deps.database.eventually(() => {
      this.unpriced.delete(key);
      this.heard.delete(key);
    });
  }
}
