import { apportion } from '../../rules/accounts.js';
import { addPower, addToTally, type ByDirection, verdictOf } from '../../rules/energy.js';
import type { CalledBids } from '../../rules/money.js';
import { NO_SUMS, type Sums, settledW, volumesOf } from '../../rules/payment.js';
import { BASIS_POINTS, sumOf } from '../../rules/units.js';
import { rulebookAt } from '../1-parties/rulebooks.js';
import { gapWindows, loadClosedUntilMs } from '../2-logging/dispatch-log.js';
import { resettleCapacity } from '../5-settling/capacity.js';
import { settleIsp } from '../5-settling/settlement.js';
import { keys } from '../core/keys.js';
import type { WriteContext } from '../core/operation.js';
import { CONTRACT_VERSION, type Evidence, weakestEvidence } from '../core/records.js';
import type { Workspace } from '../core/workspace.js';
import type { Weight } from './weigh.js';

/** All that an ISP's verdict follows from. */
export interface Findings {
  readonly sums: Sums;
  /** By the window's start. */
  readonly weights: Readonly<Record<number, Weight>>;
  /** Only in a channel. */
  readonly called?: CalledBids;
  readonly logEvidence: Evidence;
  readonly closedByTso: boolean;
  readonly complete: boolean;
  readonly contractVersion: number;
}

const NOTHING_FOUND: Findings = {
  sums: NO_SUMS,
  weights: {},
  logEvidence: 'matched',
  closedByTso: false,
  complete: false,
  contractVersion: CONTRACT_VERSION,
};

export async function loadFindings(store: Workspace, bsp: string, ispStartMs: number): Promise<Findings> {
  return (await store.get<Findings>(keys.isp(bsp, ispStartMs))) ?? (await version1Findings(store, bsp, ispStartMs));
}

export function saveFindings(store: Workspace, bsp: string, ispStartMs: number, findings: Findings): void {
  store.put(keys.isp(bsp, ispStartMs), findings);
}

/** What version 1 judged stands, with the volumes that it counted. */
async function version1Findings(store: Workspace, bsp: string, ispStartMs: number): Promise<Findings> {
  const verification = await store.getRecord('verification', ispStartMs, bsp);
  if (verification === undefined) return NOTHING_FOUND;
  const rulebook = await rulebookAt(store, ispStartMs);
  const weights: Record<number, Weight> = {};
  let sums = NO_SUMS;
  for (let startMs = ispStartMs; startMs < ispStartMs + rulebook.ispMs; startMs += rulebook.windowMs) {
    const judged = await store.getRecord('poolDeltaP', startMs, bsp);
    if (judged) weights[startMs] = { stakesW: judged.stakesW, disputedW: [0, 0] };
    for (const sample of judged?.samples ?? [])
      sums = { ...sums, ...addToTally(sums, sample), settled: addPower(sums.settled, settledW(sample, rulebook)) };
  }
  const { logEvidence, closedByTso, complete } = verification;
  return { sums, weights, logEvidence, closedByTso, complete, contractVersion: 1 };
}

/** Writes the ISP's verdict, and once it is complete, its energy and money. */
export async function publish(context: WriteContext, bsp: string, atMs: number): Promise<void> {
  const { store } = context;
  const rulebook = await rulebookAt(store, atMs);
  const findings = await loadFindings(store, bsp, atMs);
  const { sums, complete, closedByTso, contractVersion } = findings;
  const weights = Object.values(findings.weights);
  const deltaW = (level: Evidence): number => sumOf(weights, (weight) => weight.stakesW[level]);
  const [matchedW, singleW, contradictedW] = [deltaW('matched'), deltaW('single'), deltaW('disputed')];
  const [matched = 0, , disputed = 0] = apportion(BASIS_POINTS, [matchedW, singleW, contradictedW]);
  const witnessEvidence = contradictedW > 0 ? 'disputed' : matched >= rulebook.passBp ? 'matched' : 'single';
  const logEvidence = (await store.get(keys.disputedSetpoint(bsp, atMs))) ? 'disputed' : findings.logEvidence;
  const inBandVerdict = verdictOf(sums, rulebook);
  const lacksWitnesses = inBandVerdict === 'passed' && matched < rulebook.minMatchedBp;
  const closed = (await loadClosedUntilMs(store, bsp)) > atMs;
  // Version 1 did not count the TSO's windows.
  const tsoGapWindows = complete && contractVersion > 1 ? await gapWindows(store, bsp, atMs) : 0;
  const base = { bsp, atMs, logs: [], evidence: weakestEvidence(logEvidence, witnessEvidence) };
  await store.updateRecord({
    ...base,
    kind: 'verification',
    rulebook: rulebook.name,
    samples: sums.samples,
    inBand: sums.inBand,
    verdict: lacksWitnesses ? 'failed' : inBandVerdict,
    logEvidence,
    stakesW: { matched: matchedW, single: singleW, disputed: contradictedW },
    sharesBp: { matched, single: BASIS_POINTS - matched - disputed, disputed },
    complete,
    final: complete && (closed || !lacksWitnesses),
    closedByTso,
    closed,
    tsoGapWindows,
    contractVersion,
  });
  if (!complete) return;
  const disputedW: ByDirection = [
    sumOf(weights, (weight) => weight.disputedW[0]),
    sumOf(weights, (weight) => weight.disputedW[1]),
  ];
  await store.updateRecord({
    ...base,
    kind: 'energy',
    ...volumesOf(sums, disputedW, rulebook),
    called: findings.called,
  });
  await settleIsp(context, bsp, atMs);
  await resettleCapacity(context.store, bsp, atMs);
}
