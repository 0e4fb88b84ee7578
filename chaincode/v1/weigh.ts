import { type ByEvidence, EVIDENCE_LEVELS, type Evidence, type LedgerSample } from '../contract/core/records.js';
import type { Workspace } from '../contract/core/workspace.js';
import { periodStartMs } from '../rules/units.js';
import { type AssetWindow, forEachDelta, loadAssetWindow, originsOf, windowStartOf } from './asset-window.js';
import { keys } from './keys.js';
import { rulebookAt } from './rulebooks.js';
import { addByEvidence, NO_DELTA, reviseVerdict } from './verdict.js';
import { loadDoubts } from './witnessed-sessions.js';

/** The assets that a witness has spoken of in one window. */
export type Witnessed = Readonly<Record<Evidence, readonly number[]>>;

export async function loadWitnessed(store: Workspace, bsp: string, windowStartMs: number): Promise<Witnessed> {
  return (await store.get<Witnessed>(keys.witnessed(bsp, windowStartMs))) ?? { matched: [], single: [], disputed: [] };
}

async function evidenceIn(store: Workspace, bsp: string, windowStartMs: number): Promise<Map<number, Evidence>> {
  const witnessed = await loadWitnessed(store, bsp, windowStartMs);
  return new Map(EVIDENCE_LEVELS.flatMap((level) => witnessed[level].map((asset) => [asset, level] as const)));
}

/** A ΔP is a difference of two figures, and has the weaker evidence of the two. */
export async function weighWindow(
  store: Workspace,
  window: AssetWindow,
  samples: readonly LedgerSample[],
): Promise<ByEvidence> {
  const { bsp, atMs: startMs } = window.record;
  const now = await evidenceIn(store, bsp, startMs);
  const atOrigin = new Map<number | null, Map<number, Evidence>>();
  for (const originMs of originsOf(samples))
    atOrigin.set(originMs, await evidenceIn(store, bsp, await windowStartOf(store, originMs)));
  const doubts = new Map((await loadDoubts(store, bsp)).map((doubt) => [doubt.asset, doubt]));
  const deltaByEvidenceW = { ...NO_DELTA };
  await forEachDelta(store, window, samples, (asset, sample, deltaW, origin, isPlugged) => {
    const doubt = doubts.get(asset);
    const end = isPlugged ? now.get(asset) : (doubt?.unplug ?? 'matched');
    let start: Evidence | undefined;
    if (origin === 'p0') start = atOrigin.get(sample.originMs)?.get(asset);
    else if (origin === 'plug-in') start = doubt?.plugIn ?? 'matched';
    const isDisputed = doubt?.isSoldTwice || start === 'disputed' || end === 'disputed';
    deltaByEvidenceW[isDisputed ? 'disputed' : start === 'matched' && end === 'matched' ? 'matched' : 'single'] +=
      Math.abs(deltaW);
  });
  return deltaByEvidenceW;
}

/** For a statement that comes after its window was judged. */
export async function reweighWindow(store: Workspace, bsp: string, startMs: number): Promise<void> {
  const judged = await store.getRecord('poolDeltaP', startMs, bsp);
  const window = await loadAssetWindow(store, bsp, startMs);
  if (judged === undefined || window === undefined) return;
  const deltaByEvidenceW = await weighWindow(store, window, judged.samples);
  store.putRecord({ ...judged, stakesW: deltaByEvidenceW });
  const { ispMs } = await rulebookAt(store, startMs);
  await reviseVerdict(store, bsp, periodStartMs(startMs, ispMs), addByEvidence(deltaByEvidenceW, judged.stakesW, -1));
}
