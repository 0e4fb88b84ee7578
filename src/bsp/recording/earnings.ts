import { recordKey } from '../../../chaincode/contract/core/keys.js';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { type LedgerReader, recordsOf, unlessLedgersFault } from '../../ledger/ledger.js';
import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';

/** An ISP that settles or changes later than this shows only on the monthly statement. */
const LOOK_BACK_MS = 3 * DAY_MS;

type Shares = readonly (readonly [asset: number, cents: number])[];

/** Each asset's rewards so far, copied from the ledger, so that a driver's page need not read every ISP's. */
export class Earnings {
  private readonly cents: Documents<number>;
  /** What each ISP's settlement said when it was copied. Format 3 and earlier kept only that it was. */
  private readonly credited: Documents<string | true>;
  private readonly shares: Documents<Shares>;

  constructor(
    private readonly database: Database,
    private readonly ledger: LedgerReader,
    private readonly bsp: string,
  ) {
    this.cents = new Documents(database, 'earnings');
    this.credited = new Documents(database, 'credited-isps');
    this.shares = new Documents(database, 'credited-shares');
  }

  centsOf(asset: number): number {
    return this.cents.get(timeKey(asset)) ?? 0;
  }

  forgetAssetsBefore(asset: number): void {
    this.cents.deleteBefore(timeKey(asset));
  }

  catchUp(nowMs: number): Promise<void> {
    return this.credit(Math.max(0, nowMs - LOOK_BACK_MS)).catch(unlessLedgersFault);
  }

  private async credit(fromMs: number): Promise<void> {
    const { database, ledger, bsp } = this;
    for await (const { atMs, amountCents, closed } of recordsOf(ledger, 'settlement', { bsp, fromMs })) {
      const [before, settlement] = [this.credited.get(timeKey(atMs)), `${amountCents}/${closed}`];
      if (before === true || before === settlement) continue;
      const record = await ledger.query('getRecord', { key: recordKey('reward', atMs, bsp) });
      const cents = (record?.kind === 'reward' ? record.shares : []).map(([asset, , part]) => [asset, part] as const);
      database.transaction(() => {
        for (const [asset, part] of this.shares.get(timeKey(atMs)) ?? [])
          this.cents.put(timeKey(asset), this.centsOf(asset) - part);
        for (const [asset, part] of cents) this.cents.put(timeKey(asset), this.centsOf(asset) + part);
        this.shares.put(timeKey(atMs), cents);
        this.credited.put(timeKey(atMs), settlement);
        for (const documents of [this.credited, this.shares]) documents.deleteBefore(timeKey(fromMs - DAY_MS));
      });
    }
  }
}
