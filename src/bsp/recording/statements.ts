import type { BillRecord } from '../../../chaincode/contract/core/records.js';
import type { DischargePay, Postings } from '../../../chaincode/rules/accounts.js';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { sharesOf } from '../../audit/trails.js';
import { type LedgerReader, recordsOf } from '../../ledger/ledger.js';
import type { EndedSession } from './ended-sessions.js';

export interface StatementLine extends EndedSession {
  /** Null while its bill has not reached the ledger, and for good if a restore closed it. */
  readonly bill: Pick<BillRecord, 'energyWh' | 'isBilledElsewhere' | keyof Postings | keyof DischargePay> | null;
  readonly contributionWh: number;
  readonly rewardCents: number;
}

/** Every amount is the ledger's. The gateway adds only whose session it was. `sessions` are in order of their end. */
export async function statementLines(
  ledger: LedgerReader,
  bsp: string,
  sessions: readonly EndedSession[],
): Promise<StatementLine[]> {
  const [first, last] = [sessions[0], sessions.at(-1)];
  if (first === undefined || last === undefined) return [];
  const untilMs = last.leftMs + 1;
  const bills = new Map<string, BillRecord>();
  for await (const bill of recordsOf(ledger, 'bill', { bsp, fromMs: first.leftMs, untilMs }))
    bills.set(bill.pseudonym, bill);
  // No ISP is longer than a day.
  const fromMs = Math.max(
    0,
    sessions.reduce((leastMs, { pluggedMs }) => Math.min(leastMs, pluggedMs), untilMs) - DAY_MS,
  );
  const shares = await sharesOf(ledger, { bsp, fromMs, untilMs }, new Set(sessions.map(({ asset }) => asset)));
  return sessions.map((session) => {
    const total = (field: 'contributionWh' | 'driverCents'): number =>
      (shares.get(session.asset) ?? []).reduce((sum, share) => sum + share[field], 0);
    return {
      ...session,
      bill: bills.get(session.pseudonym) ?? null,
      contributionWh: total('contributionWh'),
      rewardCents: total('driverCents'),
    };
  });
}
