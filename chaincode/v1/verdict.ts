import { type ByEvidence, type Evidence, type VerificationRecord, weakestEvidence } from '../contract/core/records.js';
import type { Workspace } from '../contract/core/workspace.js';
import { apportion } from '../rules/accounts.js';
import { verdictOf } from '../rules/energy.js';
import { BASIS_POINTS } from '../rules/units.js';
import { loadClosedUntilMs } from './dispatch-log.js';
import { rulebookAt } from './rulebooks.js';

/** As a record's `stakesW` holds it: the size of every vehicle's ΔP, summed by what witnesses say of it. */
export const NO_DELTA: ByEvidence = { matched: 0, single: 0, disputed: 0 };

export function addByEvidence(one: ByEvidence, other: ByEvidence, factor = 1): ByEvidence {
  const sum = (level: Evidence): number => one[level] + factor * other[level];
  return { matched: sum('matched'), single: sum('single'), disputed: sum('disputed') };
}

type Findings = Pick<
  VerificationRecord,
  'bsp' | 'atMs' | 'samples' | 'inBand' | 'logEvidence' | 'stakesW' | 'complete' | 'closedByTso'
>;

export async function writeVerdict(store: Workspace, findings: Findings): Promise<VerificationRecord> {
  const { bsp, atMs, logEvidence, stakesW, complete } = findings;
  const rulebook = await rulebookAt(store, atMs);
  const [matched = 0, , disputed = 0] = apportion(BASIS_POINTS, [stakesW.matched, stakesW.single, stakesW.disputed]);
  const witnessEvidence = stakesW.disputed > 0 ? 'disputed' : matched >= rulebook.passBp ? 'matched' : 'single';
  const inBandVerdict = verdictOf(findings, rulebook);
  const lacksWitnesses = inBandVerdict === 'passed' && matched < rulebook.minMatchedBp;
  const record: VerificationRecord = {
    ...findings,
    kind: 'verification',
    logs: [],
    rulebook: rulebook.name,
    evidence: weakestEvidence(logEvidence, witnessEvidence),
    sharesBp: { matched, single: BASIS_POINTS - matched - disputed, disputed },
    verdict: lacksWitnesses ? 'failed' : inBandVerdict,
    final: complete && (!lacksWitnesses || (await loadClosedUntilMs(store, bsp)) > atMs),
  };
  store.putRecord(record);
  return record;
}

/** After a late statement, or the TSO's close. What follows from the verdict takes its evidence. */
export async function reviseVerdict(
  store: Workspace,
  bsp: string,
  ispStartMs: number,
  changeW: ByEvidence,
): Promise<void> {
  const before = await store.getRecord('verification', ispStartMs, bsp);
  if (before === undefined) return;
  const { evidence } = await writeVerdict(store, { ...before, stakesW: addByEvidence(before.stakesW, changeW) });
  if (evidence === before.evidence) return;
  for (const kind of ['energy', 'settlement', 'reward'] as const) {
    const record = await store.getRecord(kind, ispStartMs, bsp);
    if (record) store.putRecord({ ...record, evidence });
  }
}
