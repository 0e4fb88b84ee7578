import type { Evidence } from '../../chaincode/contract/records.js';
import { RECORD_KINDS, type RecordKind } from '../../chaincode/contract/records.js';
import type { IspResult } from '../../chaincode/rules/series.js';
import { type LedgerReader, type RecordFilter, recordsOf } from '../ledger/ledger.js';

export interface IspSummary extends Omit<IspResult, 'isp'> {
  readonly bsp: string;
  readonly startMs: number;
  readonly evidence: Evidence;
}

/** The ISPs that the contract has judged in full, oldest first. */
export async function finalIsps(ledger: LedgerReader, filter: RecordFilter = {}): Promise<IspSummary[]> {
  const summaries: IspSummary[] = [];
  for await (const { kind: _kind, logs: _logs, atMs, bsp, evidence, ...energy } of recordsOf(
    ledger,
    'energy',
    filter,
  )) {
    const { verification, settlement } = await ledger.query('getIsp', { bsp, ispStartMs: atMs });
    if (verification === null) throw new Error(`the ISP at ${atMs} has energy but no verification`);
    const { samples, inBand, verdict } = verification;
    const amountCents = settlement?.amountCents ?? null;
    summaries.push({ bsp, startMs: atMs, samples, inBand, verdict, evidence, ...energy, amountCents });
  }
  return summaries;
}

export async function countRecords(ledger: LedgerReader): Promise<Record<RecordKind, number>> {
  const counts = Object.fromEntries(RECORD_KINDS.map((kind) => [kind, 0])) as Record<RecordKind, number>;
  for (const kind of RECORD_KINDS) for await (const _record of recordsOf(ledger, kind)) counts[kind] += 1;
  return counts;
}
