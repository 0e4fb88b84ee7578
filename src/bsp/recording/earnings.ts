import { recordKey } from '../../../chaincode/contract/core/keys.js';
import type { RewardRecord, SettlementRecord } from '../../../chaincode/contract/core/records.js';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { type LedgerReader, recordsOf, unlessLedgersFault, yielding } from '../../ledger/ledger.js';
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
  private readonly capacityShares: Documents<Shares>;
  /** By ISP, all drivers' rewards together, with what its settlement said then. */
  private readonly totals: Documents<readonly [settlement: string, cents: number]>;
  /** The rewards of sessions that ended earlier were not kept. */
  readonly knownFromMs: number;

  constructor(
    private readonly database: Database,
    private readonly ledger: LedgerReader,
    private readonly bsp: string,
  ) {
    this.cents = new Documents(database, 'earnings');
    this.credited = new Documents(database, 'credited-isps');
    this.shares = new Documents(database, 'credited-shares');
    this.capacityShares = new Documents(database, 'credited-capacity-shares');
    this.totals = new Documents(database, 'reward-totals');
    this.knownFromMs = new Documents<number>(database, 'earnings-span').get('fromMs') ?? 0;
  }

  centsOf(asset: number): number {
    return this.cents.get(timeKey(asset)) ?? 0;
  }

  /** What all drivers got for one ISP. Its record grows with the fleet, so it is read once for each settlement. */
  async rewardsCentsOf(settlement: SettlementRecord, ledger: LedgerReader): Promise<number> {
    const [termsThen, cents = 0] = this.totals.get(timeKey(settlement.atMs)) ?? [];
    if (termsThen === termsOf(settlement)) return cents;
    const rewards = await rewardsOf(ledger, settlement);
    this.database.eventually(() => this.noteTotal(settlement, rewards));
    return totalCents(rewards);
  }

  forgetAssetsBefore(asset: number): void {
    this.cents.deleteBefore(timeKey(asset));
  }

  catchUp(nowMs: number): Promise<void> {
    return this.credit(Math.max(0, nowMs - LOOK_BACK_MS)).catch(unlessLedgersFault);
  }

  private async credit(fromMs: number): Promise<void> {
    const { database, ledger, bsp } = this;
    for await (const settlement of recordsOf(ledger, 'settlement', { bsp, fromMs })) {
      const { atMs } = settlement;
      const before = this.credited.get(timeKey(atMs));
      if (before === true || before === termsOf(settlement)) continue;
      const rewards = await rewardsOf(ledger, settlement);
      const cents = (rewards?.shares ?? []).map(([asset, , part]) => [asset, part] as const);
      database.transaction(() => {
        this.replace(this.shares, atMs, cents);
        this.credited.put(timeKey(atMs), termsOf(settlement));
        this.noteTotal(settlement, rewards);
        for (const documents of [this.credited, this.shares]) documents.deleteBefore(timeKey(fromMs - DAY_MS));
      });
    }
    for await (const { atMs, shares } of recordsOf(yielding(ledger), 'capacity', { bsp, fromMs })) {
      if (String(this.capacityShares.get(timeKey(atMs)) ?? []) === String(shares)) continue;
      database.transaction(() => {
        this.replace(this.capacityShares, atMs, shares);
        this.capacityShares.deleteBefore(timeKey(fromMs - DAY_MS));
      });
    }
  }

  private replace(credited: Documents<Shares>, atMs: number, shares: Shares): void {
    for (const [asset, part] of credited.get(timeKey(atMs)) ?? [])
      this.cents.put(timeKey(asset), this.centsOf(asset) - part);
    for (const [asset, part] of shares) this.cents.put(timeKey(asset), this.centsOf(asset) + part);
    credited.put(timeKey(atMs), shares);
  }

  private noteTotal(settlement: SettlementRecord, rewards: RewardRecord | null): void {
    this.totals.put(timeKey(settlement.atMs), [termsOf(settlement), totalCents(rewards)]);
  }
}

const termsOf = ({ amountCents, closed }: SettlementRecord): string => `${amountCents}/${closed}`;
const totalCents = (rewards: RewardRecord | null): number => 0 - (rewards?.operatorCents ?? 0);

async function rewardsOf(ledger: LedgerReader, { atMs, bsp }: SettlementRecord): Promise<RewardRecord | null> {
  const record = await ledger.query('getRecord', { key: recordKey('reward', atMs, bsp) });
  return record?.kind === 'reward' ? record : null;
}
