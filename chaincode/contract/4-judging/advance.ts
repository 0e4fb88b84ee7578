import { DIRECTIONS } from '../../rules/bid.js';
import { bookSamples } from '../../rules/channel-account.js';
import { addToSums } from '../../rules/payment.js';
import { periodAt, rulebookAt } from '../1-parties/rulebooks.js';
import { loadAssetWindow, loadWindowRecord } from '../2-logging/asset-window.js';
import { calledBids, type DispatchWindow, loadClosedUntilMs, openIn } from '../2-logging/dispatch-log.js';
import { reachMs } from '../2-logging/readings-reach.js';
import { compareWindow } from '../3-witnessing/compared-power.js';
import { addContributions } from '../5-settling/rewards.js';
import { keys } from '../core/keys.js';
import type { WriteContext } from '../core/operation.js';
import { CONTRACT_VERSION, weakestEvidence } from '../core/records.js';
import { FOREVER_MS, type Span, within } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';
import { applyCaps, recordRestrictedAssets } from './caps.js';
import { type Cursor, loadCursor, START } from './cursor.js';
import { originsOf } from './deltas.js';
import { judgeWindow } from './judge.js';
import { loadReview, noteJudged, revise } from './review.js';
import { loadFindings, publish, saveFindings } from './verdict.js';
import { weighWindow } from './weigh.js';

/** The windows that one transaction works through, in each step. What is left waits for the next, or for the close. */
const WINDOWS_A_TRANSACTION = 200;

interface Work {
  readonly store: Workspace;
  readonly bsp: string;
  /** The ISPs whose findings have changed. */
  readonly changed: Set<number>;
  /** Whether there is room for a window, after `done` others. Those of a closed ISP always have room. */
  mayDo(done: number, startMs: number): boolean;
}

/** Works off what the facts so far call for. Each party's transactions call it, so their order is free. */
export async function advance(context: WriteContext, bsp: string, mostWindows = WINDOWS_A_TRANSACTION): Promise<void> {
  const { store } = context;
  const closedUntilMs = await loadClosedUntilMs(store, bsp);
  const mayDo = (done: number, startMs: number): boolean => done < mostWindows || startMs < closedUntilMs;
  const work: Work = { store, bsp, changed: new Set(), mayDo };
  await compare(work);
  await judge(work, closedUntilMs);
  await reweigh(work);
  for (const ispStartMs of work.changed) await publish(context, bsp, ispStartMs);
}

async function compare({ store, bsp, mayDo }: Work): Promise<void> {
  for (let done = 0; ; done++) {
    const [startMs] = (await loadReview(store, bsp)).uncompared[0] ?? [];
    if (startMs === undefined || !mayDo(done, startMs)) return;
    const window = await periodAt(store, 'windowMs', startMs);
    await compareWindow(store, bsp, window[0]);
    await revise(store, bsp, ({ uncompared }) => ({ uncompared: within(uncompared, [window[1], FOREVER_MS]) }));
  }
}

async function judge(work: Work, closedUntilMs: number): Promise<void> {
  const { store, bsp, changed, mayDo } = work;
  const before = await loadCursor(store, bsp);
  let cursor = before;
  for (let done = 0; ; done++) {
    const window = await store.get<DispatchWindow>(keys.dispatch(bsp, cursor.next));
    // Nothing more can come for an ISP once it is judged to its end, or the TSO has closed it or has moved on.
    if (cursor.isp && Math.max(cursor.untilMs, window?.startMs ?? closedUntilMs) >= cursor.isp[1]) {
      const [ispStartMs] = cursor.isp;
      saveFindings(store, bsp, ispStartMs, { ...(await loadFindings(store, bsp, ispStartMs)), complete: true });
      changed.add(ispStartMs);
      cursor = { ...cursor, isp: null };
    }
    const advanced = window && mayDo(done, window.startMs) && (await judgeNext(work, cursor, window, closedUntilMs));
    if (!advanced) break;
    cursor = advanced;
  }
  if (cursor !== before) store.put(keys.cursor(bsp), cursor);
}

/** Null while a log of the BSP may still come. */
async function judgeNext(
  { store, bsp, changed }: Work,
  cursor: Cursor,
  window: DispatchWindow,
  closedUntilMs: number,
): Promise<Cursor | null> {
  const { startMs } = window;
  const scope = { store, bsp, rulebook: await rulebookAt(store, startMs) };
  const [isp, untilMs] = [await periodAt(store, 'ispMs', startMs), startMs + scope.rulebook.windowMs];
  const bids = await Promise.all(
    DIRECTIONS.flatMap((direction) => openIn(window.bids, direction)).map(({ bidId }) =>
      store.getRecord('bid', isp[0], bsp, bidId),
    ),
  );
  const bidEvidence = weakestEvidence(...bids.map((bid) => bid?.evidence ?? 'single'));
  const logged = await loadWindowRecord(store, bsp, startMs);
  // The reach changes with every window, so it is read only when needed: a read of it invites a conflict.
  const lacksLog =
    bidEvidence !== 'matched' || (logged === undefined && (await reachMs(store, bsp, startMs)) <= startMs);
  if (lacksLog && startMs >= closedUntilMs) return null;

  // Delivery counts only under a bid that both parties logged alike.
  const readings = bidEvidence === 'matched' ? logged : undefined;
  const carried = cursor.untilMs === startMs ? cursor : START;
  const { samples: measured, evidence, ...reached } = await judgeWindow(scope, carried, window, readings);
  await recordRestrictedAssets(store, bsp, startMs, untilMs);
  const next = { ...reached, next: cursor.next + 1, untilMs, isp: cursor.isp, account: carried.account };
  if (measured.length === 0) return next;

  const assets = readings && (await loadAssetWindow(store, bsp, startMs));
  const capped = assets && (await applyCaps(store, assets, measured));
  const { samples, account } = bookSamples(carried.account, capped?.samples ?? measured, scope.rulebook);
  if (assets && capped) await addContributions(store, assets, samples, isp[0], capped.restricted);
  const weight = await weighWindow(scope, assets, samples);
  const findings = await loadFindings(store, bsp, isp[0]);
  store.putRecord({ kind: 'poolDeltaP', bsp, atMs: startMs, evidence, logs: [], samples, stakesW: weight.stakesW });
  saveFindings(store, bsp, isp[0], {
    ...findings,
    sums: samples.reduce((sums, sample) => addToSums(sums, sample, scope.rulebook), findings.sums),
    weights: { ...findings.weights, [startMs]: weight },
    called: scope.rulebook.channel && calledBids(window, findings.called),
    logEvidence: weakestEvidence(findings.logEvidence, evidence, bidEvidence),
    closedByTso: findings.closedByTso || lacksLog,
    contractVersion: Math.min(findings.contractVersion, carried.activation?.contractVersion ?? CONTRACT_VERSION),
  });
  await noteJudged(store, bsp, isp, originsOf(samples));
  changed.add(isp[0]);
  return { ...next, isp, account };
}

async function reweigh({ store, bsp, changed, mayDo }: Work): Promise<void> {
  let done = 0;
  for (const { isp, stale } of (await loadReview(store, bsp)).open) {
    if (stale === null) continue;
    const scope = { store, bsp, rulebook: await rulebookAt(store, isp[0]) };
    const findings = await loadFindings(store, bsp, isp[0]);
    const weights = { ...findings.weights };
    let left: Span | null = null;
    for (const startMs of Object.keys(weights)
      .map(Number)
      .sort((a, b) => a - b)) {
      if (startMs + scope.rulebook.windowMs <= stale[0] || startMs >= stale[1]) continue;
      if (!mayDo(done++, startMs)) {
        left = [startMs, stale[1]];
        break;
      }
      const judged = await store.getRecord('poolDeltaP', startMs, bsp);
      if (judged === undefined) continue;
      const weight = await weighWindow(scope, await loadAssetWindow(store, bsp, startMs), judged.samples);
      weights[startMs] = weight;
      await store.updateRecord({ ...judged, stakesW: weight.stakesW });
    }
    saveFindings(store, bsp, isp[0], { ...findings, weights });
    await revise(store, bsp, ({ open }) => ({
      open: open.map((one) => (one.isp[0] === isp[0] ? { ...one, stale: left } : one)),
    }));
    changed.add(isp[0]);
    if (left) return;
  }
}
