import {
  type ByEvidence,
  type Evidence,
  RECORD_KINDS,
  type RecordByKind,
  type RecordKind,
  type VerificationRecord,
} from '../../chaincode/contract/core/records.js';
import { NO_PRICES, type Prices } from '../../chaincode/rules/money.js';
import type { Payment } from '../../chaincode/rules/payment.js';
import type { IspResult } from '../../chaincode/rules/series.js';
import { type LedgerReader, type RecordFilter, recordsOf } from '../ledger/ledger.js';

type Findings = Required<
  Pick<VerificationRecord, 'final' | 'closedByTso' | 'closed' | 'tsoGapWindows' | 'contractVersion'>
>;

interface Judged
  extends Pick<IspResult, 'samples' | 'inBand' | 'verdict'>,
    Pick<VerificationRecord, 'isTsoAttested'>,
    Findings {
  readonly bsp: string;
  readonly startMs: number;
  readonly evidence: Evidence;
  readonly sharesBp: ByEvidence;
}

export interface IspSummary extends Judged, Omit<IspResult, 'isp'>, Prices, Omit<Payment, 'amountCents'> {
  /** The TSO has ruled on what was in question. */
  readonly isResolved: boolean;
  /** Its money has changed since its close. */
  readonly isAmended: boolean;
}

function judgedOf(record: VerificationRecord): Judged {
  const { bsp, atMs: startMs, samples, inBand, verdict, evidence, sharesBp, final, closedByTso } = record;
  const { closed = false, tsoGapWindows = 0, contractVersion = 1 } = record;
  return {
    bsp,
    startMs,
    samples,
    inBand,
    verdict,
    final,
    closedByTso,
    sharesBp,
    evidence,
    closed,
    tsoGapWindows,
    contractVersion,
    ...(record.isTsoAttested === false && { isTsoAttested: false }),
  };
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
  const resolved = new Set<string>();
  for await (const { atMs, bsp, change } of recordsOf(ledger, 'amendment', filter))
    if (change.type === 'resolution') resolved.add(`${atMs}/${bsp}`);
  const summaries: IspSummary[] = [];
  for await (const { kind: _kind, logs: _logs, called: _called, atMs, bsp, ...energy } of recordsOf(
    ledger,
    'energy',
    filter,
  )) {
    const place = `${atMs}/${bsp}`;
    const [verification, settlement] = [verifications.get(place), settlements.get(place)];
    // It was completed since the verifications were read.
    if (!verification?.complete) continue;
    const { amountCents = null, heldCents = 0, forfeitedCents = 0, penaltyCents, superseded } = settlement ?? {};
    const { upCentsPerMWh, downCentsPerMWh } = settlement ?? NO_PRICES;
    const money = { amountCents, heldCents, forfeitedCents, upCentsPerMWh, downCentsPerMWh };
    summaries.push({
      ...judgedOf(verification),
      ...energy,
      ...money,
      ...(penaltyCents !== undefined && { penaltyCents }),
      isResolved: resolved.has(place),
      isAmended: superseded !== undefined,
    });
  }
  return summaries;
}

export type RunningIsp = Judged & { readonly isRunning: true };
export type IspSoFar = IspSummary | RunningIsp;

/** Also the ISPs that are still being judged. */
export async function ispsSoFar(ledger: LedgerReader, filter: RecordFilter): Promise<IspSoFar[]> {
  const isps: IspSoFar[] = await judgedIsps(ledger, filter);
  const known = new Set(isps.map(({ startMs, bsp }) => `${startMs}/${bsp}`));
  for await (const record of recordsOf(ledger, 'verification', filter)) {
    // Its energy may have been written since it was read.
    if (!known.has(`${record.atMs}/${record.bsp}`)) isps.push({ ...judgedOf(record), final: false, isRunning: true });
  }
  return isps.sort((a, b) => a.startMs - b.startMs);
}

export async function countRecords(ledger: LedgerReader): Promise<Record<RecordKind, number>> {
  const counts = Object.fromEntries(RECORD_KINDS.map((kind) => [kind, 0])) as Record<RecordKind, number>;
  for (const kind of RECORD_KINDS) for await (const _record of recordsOf(ledger, kind)) counts[kind] += 1;
  return counts;
}
