import {
  type ByEvidence,
  type Evidence,
  RECORD_KINDS,
  type RecordByKind,
  type RecordKind,
  type VerificationRecord,
} from '../../chaincode/contract/records.js';
import type { IspEnergy } from '../../chaincode/rules/energy.js';
import type { IspResult } from '../../chaincode/rules/series.js';
import { type LedgerReader, type RecordFilter, recordsOf } from '../ledger/ledger.js';

export interface IspSummary extends Omit<IspResult, 'isp'>, Pick<VerificationRecord, 'final' | 'closedByTso'> {
  readonly bsp: string;
  readonly startMs: number;
  readonly evidence: Evidence;
  readonly sharesBp: ByEvidence;
}

/** The ISPs whose samples the contract has all judged, oldest first. */
export async function judgedIsps(ledger: LedgerReader, filter: RecordFilter = {}): Promise<IspSummary[]> {
  const byIsp = async <Kind extends 'verification' | 'settlement'>(
    kind: Kind,
  ): Promise<Map<string, RecordByKind[Kind]>> => {
    const found = new Map<string, RecordByKind[Kind]>();
    for await (const record of recordsOf(ledger, kind, filter)) found.set(`${record.atMs}/${record.bsp}`, record);
    return found;
  };
  const [verifications, settlements] = [await byIsp('verification'), await byIsp('settlement')];
  const summaries: IspSummary[] = [];
  for await (const { kind: _kind, logs: _logs, atMs, bsp, ...energy } of recordsOf(ledger, 'energy', filter)) {
    const verification = verifications.get(`${atMs}/${bsp}`);
    // It was completed since the verifications were read.
    if (!verification?.complete) continue;
    const { samples, inBand, verdict, sharesBp, final, closedByTso } = verification;
    const amountCents = settlements.get(`${atMs}/${bsp}`)?.amountCents ?? null;
    summaries.push({
      bsp,
      startMs: atMs,
      samples,
      inBand,
      verdict,
      final,
      closedByTso,
      sharesBp,
      ...energy,
      amountCents,
    });
  }
  return summaries;
}

export type IspSoFar = IspSummary | (Omit<IspSummary, keyof IspEnergy | 'amountCents'> & { readonly isRunning: true });

/** Also the ISPs that are still being judged. */
export async function ispsSoFar(ledger: LedgerReader, filter: RecordFilter): Promise<IspSoFar[]> {
  const isps: IspSoFar[] = await judgedIsps(ledger, filter);
  const known = new Set(isps.map(({ startMs, bsp }) => `${startMs}/${bsp}`));
  for await (const record of recordsOf(ledger, 'verification', filter)) {
    const { atMs: startMs, bsp, samples, inBand, verdict, evidence, sharesBp, closedByTso } = record;
    if (!known.has(`${startMs}/${bsp}`))
      isps.push({
        bsp,
        startMs,
        samples,
        inBand,
        verdict,
        evidence,
        sharesBp,
        closedByTso,
        final: false,
        isRunning: true,
      });
  }
  return isps.sort((a, b) => a.startMs - b.startMs);
}

export async function countRecords(ledger: LedgerReader): Promise<Record<RecordKind, number>> {
  const counts = Object.fromEntries(RECORD_KINDS.map((kind) => [kind, 0])) as Record<RecordKind, number>;
  for (const kind of RECORD_KINDS) for await (const _record of recordsOf(ledger, kind)) counts[kind] += 1;
  return counts;
}
