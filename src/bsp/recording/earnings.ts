import { recordKey } from '../../../chaincode/contract/keys.js';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { type LedgerReader, recordsOf } from '../../ledger/ledger.js';
import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';

/** An ISP that settles later than this shows only on the monthly statement. */
const LOOK_BACK_MS = 3 * DAY_MS;

/** Each asset's rewards so far, copied from the ledger, so that a driver's page need not read every ISP's. */
export class Earnings {
  private readonly cents: Documents<number>;
  private readonly credited: Documents<true>;
  private isLooking = false;

  constructor(
    private readonly database: Database,
    private readonly ledger: LedgerReader,
    private readonly bsp: string,
  ) {
    this.cents = new Documents(database, 'earnings');
    this.credited = new Documents(database, 'credited-isps');
  }

  centsOf(asset: number): number {
    return this.cents.get(timeKey(asset)) ?? 0;
  }

  forgetAssetsBefore(asset: number): void {
    this.cents.deleteBefore(timeKey(asset));
  }

  /** A ledger or disk that fails is reported elsewhere, and the next call makes up for it. */
  async catchUp(nowMs: number): Promise<void> {
    if (this.isLooking) return;
    this.isLooking = true;
    await this.credit(Math.max(0, nowMs - LOOK_BACK_MS)).catch(() => undefined);
    this.isLooking = false;
  }

  private async credit(fromMs: number): Promise<void> {
    const { database, ledger, bsp } = this;
    for await (const { atMs } of recordsOf(ledger, 'settlement', { bsp, fromMs })) {
      if (this.credited.get(timeKey(atMs))) continue;
      const record = await ledger.query('getRecord', { key: recordKey('reward', atMs, bsp) });
      database.transaction(() => {
        for (const [asset, , cents] of record?.kind === 'reward' ? record.shares : [])
          this.cents.put(timeKey(asset), this.centsOf(asset) + cents);
        this.credited.put(timeKey(atMs), true);
        this.credited.deleteBefore(timeKey(fromMs - DAY_MS));
      });
    }
  }
}
