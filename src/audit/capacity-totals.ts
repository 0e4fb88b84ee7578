import type { CapacityRecord } from '../../chaincode/contract/core/records.js';
import { type LedgerReader, type RecordFilter, recordsOf } from '../ledger/ledger.js';

/** What standing ready earned in the ISPs of a period. */
export interface CapacityTotals {
  readonly isps: number;
  /** Those in which the bids did not cover the awards. */
  readonly shortIsps: number;
  readonly amountCents: number;
  readonly shortfallCents: number;
  readonly forfeitedCents: number;
  readonly rewardsCents: number;
}

export async function capacityTotalsOf(ledger: LedgerReader, filter: RecordFilter): Promise<CapacityTotals> {
  const totals = { isps: 0, shortIsps: 0, amountCents: 0, shortfallCents: 0, forfeitedCents: 0, rewardsCents: 0 };
  for await (const record of recordsOf(ledger, 'capacity', filter)) {
    totals.isps += 1;
    totals.shortIsps += Number(isShort(record));
    totals.amountCents += record.amountCents;
    totals.shortfallCents += record.up.shortfallCents + record.down.shortfallCents;
    totals.forfeitedCents += record.forfeitedCents;
    totals.rewardsCents -= record.operatorCents;
  }
  return totals;
}

const isShort = ({ up, down }: CapacityRecord): boolean => up.coveredW < up.awardedW || down.coveredW < down.awardedW;
