import {
  type ByEvidence,
  compareLogs,
  type DeltaPRecord,
  type Evidence,
  type LedgerSample,
  weakestEvidence,
} from '../contract/core/records.js';
import type { Workspace } from '../contract/core/workspace.js';
import { directionOf, slowestRampWPerMin } from '../rules/bid.js';
import { addToTally, EMPTY_TALLY, energyOf, type Tally } from '../rules/energy.js';
import { MAX_WINDOWS_PER_ISP, type Rulebook, sampleTimesMs } from '../rules/rulebook.js';
import { periodStartMs } from '../rules/units.js';
import { IDLE_VERIFIER, takeSample, takeSetpoint, type Verifier } from '../rules/verifier.js';
import { addContributions } from './accounts.js';
import { applyCaps, turnUnavailable } from './areas.js';
import { loadAssetWindow, noteOrigins } from './asset-window.js';
import { type DispatchWindow, loadClosedUntilMs } from './dispatch-log.js';
import { keys } from './keys.js';
import { rulebookAt } from './rulebooks.js';
import { settleIsp } from './settlement.js';
import { addByEvidence, NO_DELTA, writeVerdict } from './verdict.js';
import { weighWindow } from './weigh.js';

/** Bounds one transaction's work; a longer backlog is worked off by the transactions that follow. */
const MAX_WINDOWS_PER_TRANSACTION = MAX_WINDOWS_PER_ISP + 1;

interface OpenIsp {
  readonly startMs: number;
  readonly endMs: number;
  readonly tally: Tally;
  readonly evidence: Evidence;
  readonly closedByTso: boolean;
}

interface Cursor {
  /** The index of the next window in the TSO's log. */
  readonly next: number;
  readonly untilMs: number;
  readonly verifier: Verifier;
  readonly originMs: number | null;
  readonly isp: OpenIsp | null;
}

const START: Cursor = { next: 0, untilMs: 0, verifier: IDLE_VERIFIER, originMs: null, isp: null };

/** Judges every window for which both logs are in. Each party's transactions call it, so their order is free. */
export async function advanceVerification(store: Workspace, bsp: string): Promise<void> {
  const before = (await store.get<Cursor>(keys.verifier(bsp))) ?? START;
  const closedUntilMs = await loadClosedUntilMs(store, bsp);
  let cursor = before;
  for (let done = 0; done < MAX_WINDOWS_PER_TRANSACTION; done++) {
    const window = await store.get<DispatchWindow>(keys.dispatch(bsp, cursor.next));
    // Nothing more can come for an ISP once the TSO has closed it or has moved on.
    if (cursor.isp && (window?.startMs ?? closedUntilMs) >= cursor.isp.endMs) {
      await recordIsp(store, bsp, cursor.isp, true, NO_DELTA);
      cursor = { ...cursor, isp: null };
    }
    const advanced = window && (await verifyWindow(store, bsp, cursor, window, window.startMs < closedUntilMs));
    if (!advanced) break;
    cursor = advanced;
  }
  if (cursor !== before) store.put(keys.verifier(bsp), cursor);
}

/** Null while a log of the BSP may still come. */
async function verifyWindow(
  store: Workspace,
  bsp: string,
  cursor: Cursor,
  window: DispatchWindow,
  isClosed: boolean,
): Promise<Cursor | null> {
  const rulebook = await rulebookAt(store, window.startMs);
  const ispStartMs = periodStartMs(window.startMs, rulebook.ispMs);
  const bids = await Promise.all(
    Object.values(window.bids).map(({ bidId }) => store.getRecord('bid', ispStartMs, bsp, bidId)),
  );
  const bidEvidence = weakestEvidence(...bids.map((bid) => bid?.evidence ?? 'single'));
  const logged = await store.getRecord('deltaP', window.startMs, bsp);
  // The head changes with every window, so it is read only when needed: a read of it invites a conflict.
  const mayStillCome =
    logged === undefined && ((await store.get<number>(keys.readingsHead(bsp))) ?? -1) < window.startMs;
  const lacksLog = mayStillCome || bidEvidence !== 'matched';
  if (lacksLog && !isClosed) return null;

  // Delivery counts only under a bid that both parties logged alike.
  const readings = bidEvidence === 'matched' ? logged : undefined;
  // A gap in the TSO's log ends any activation.
  const carried = cursor.untilMs === window.startMs ? cursor : START;
  const { samples: measured, ...reached } = judgeWindow(rulebook, carried, window, readings);
  const untilMs = window.startMs + rulebook.windowMs;
  await turnUnavailable(store, bsp, window.startMs, untilMs);
  const { samples, deltaByEvidenceW } = await lookAtAssets(store, readings, measured, ispStartMs);
  let { isp } = cursor;
  if (samples.length > 0) {
    const compared = samples.map((sample) => compareLogs(sample.poolW ?? undefined, sample.toldW ?? undefined));
    const evidence = weakestEvidence(...compared);
    store.putRecord({
      kind: 'poolDeltaP',
      bsp,
      atMs: window.startMs,
      evidence,
      logs: [],
      samples,
      stakesW: deltaByEvidenceW,
    });
    isp = {
      startMs: ispStartMs,
      endMs: ispStartMs + rulebook.ispMs,
      tally: samples.reduce(addToTally, isp?.tally ?? EMPTY_TALLY),
      evidence: weakestEvidence(isp?.evidence ?? 'matched', evidence, bidEvidence),
      closedByTso: (isp?.closedByTso ?? false) || lacksLog,
    };
  }
  const isFinal = isp !== null && untilMs >= isp.endMs;
  if (isp !== null && (isFinal || samples.length > 0)) await recordIsp(store, bsp, isp, isFinal, deltaByEvidenceW);
  return { next: cursor.next + 1, untilMs, ...reached, isp: isFinal ? null : isp };
}

/** All that needs each vehicle's own ΔP: the DSO's caps, the witnesses' shares and the drivers' contributions. */
async function lookAtAssets(
  store: Workspace,
  readings: DeltaPRecord | undefined,
  measured: readonly LedgerSample[],
  ispStartMs: number,
): Promise<{ samples: readonly LedgerSample[]; deltaByEvidenceW: ByEvidence }> {
  const window = readings && measured.length > 0 && (await loadAssetWindow(store, readings.bsp, readings.atMs));
  if (!window) return { samples: measured, deltaByEvidenceW: NO_DELTA };
  await noteOrigins(store, window, measured);
  const { samples, restricted } = await applyCaps(store, window, measured);
  await addContributions(store, window, samples, ispStartMs, restricted);
  return { samples, deltaByEvidenceW: await weighWindow(store, window, samples) };
}

function judgeWindow(
  rulebook: Rulebook,
  carried: Cursor,
  window: DispatchWindow,
  readings: DeltaPRecord | undefined,
): Pick<Cursor, 'verifier' | 'originMs'> & { samples: LedgerSample[] } {
  const samples: LedgerSample[] = [];
  const pending = [...window.setpoints];
  let { verifier, originMs } = carried;
  const takeSetpointsUpTo = (tMs: number): void => {
    for (let next = pending[0]; next !== undefined && next[0] <= tMs; pending.shift(), next = pending[0]) {
      const direction = directionOf(next[1]);
      verifier = takeSetpoint(verifier, next[0], next[1], (direction && window.bids[direction]) ?? null);
    }
  };
  for (const [i, tMs] of sampleTimesMs(rulebook, window.startMs).entries()) {
    takeSetpointsUpTo(tMs);
    const poolW = readings?.poolW[i] ?? null;
    const toldW = window.toldW[i] ?? null;
    const referenceW = window.referencesW[i] ?? null;
    // P0 must be a figure that the TSO had before the BSP could know of the activation.
    const sample = { tMs, poolW, referenceW, joinedW: readings?.joinedW[i] ?? 0, mayBeP0: poolW === toldW };
    const step = takeSample(verifier, sample, rulebook, slowestRampWPerMin(rulebook));
    verifier = step.verifier;
    const firstKnownMs = verifier.activation?.frozen?.p0Ms ?? (poolW === null ? null : tMs);
    originMs = step.judged && (originMs ?? firstKnownMs);
    if (step.judged) samples.push({ ...step.judged, toldW, originMs });
  }
  takeSetpointsUpTo(Number.POSITIVE_INFINITY);
  return { verifier, originMs, samples };
}

async function recordIsp(
  store: Workspace,
  bsp: string,
  isp: OpenIsp,
  complete: boolean,
  addedW: ByEvidence,
): Promise<void> {
  const { startMs: atMs, tally, evidence: logEvidence, closedByTso } = isp;
  const deltaByEvidenceW = addByEvidence(
    (await store.getRecord('verification', atMs, bsp))?.stakesW ?? NO_DELTA,
    addedW,
  );
  const { samples, inBand } = tally;
  const { evidence } = await writeVerdict(store, {
    bsp,
    atMs,
    samples,
    inBand,
    logEvidence,
    stakesW: deltaByEvidenceW,
    complete,
    closedByTso,
  });
  if (!complete) return;
  store.putRecord({ kind: 'energy', bsp, atMs, evidence, logs: [], ...energyOf(tally, await rulebookAt(store, atMs)) });
  await settleIsp(store, bsp, atMs);
}
