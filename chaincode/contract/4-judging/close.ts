import { z } from 'zod';
import { HOUR_MS, timeSchema } from '../../rules/units.js';
import { requireBsp } from '../1-parties/register.js';
import { periodAt, rulebookOfPeriod } from '../1-parties/rulebooks.js';
import { type Accepted, loadAccepted } from '../2-logging/accepted-bids.js';
import { revisionInForce } from '../2-logging/bid-revisions.js';
import { gapWindows, loadClosedUntilMs, loadDispatchHead } from '../2-logging/dispatch-log.js';
import { findAllDoubles } from '../3-witnessing/doubles.js';
import { forgetNames } from '../3-witnessing/names.js';
import { forgetStated } from '../3-witnessing/stated-power.js';
import { resettleCapacity } from '../5-settling/capacity.js';
import { noteWitnessedAssets } from '../5-settling/rewards.js';
import { keys } from '../core/keys.js';
import { nameSchema } from '../core/name.js';
import { transaction } from '../core/operation.js';
import { Refusal } from '../core/refusal.js';
import { FOREVER_MS, within } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';
import { advance } from './advance.js';
import { loadCursor } from './cursor.js';
import { loadReview, revise } from './review.js';
import { publish } from './verdict.js';

/** Kept before an open ISP, for its P0 and for readings that were taken earlier. */
const LOOK_BACK_MS = HOUR_MS;

/** Fixes the facts of every ISP up to the end of this one: what has not come counts as missing. */
export const closeIsp = transaction({
  roles: ['tso'],
  args: z.strictObject({ bsp: nameSchema, ispStartMs: timeSchema, atMs: timeSchema }),
  async run(context, { bsp, ispStartMs, atMs }): Promise<void> {
    const { store } = context;
    await requireBsp(context, bsp);
    const { ispMs, closeAfterMs } = await rulebookOfPeriod(store, 'ispMs', ispStartMs);
    const endMs = ispStartMs + ispMs;
    if (atMs < endMs + closeAfterMs)
      throw new Refusal('conflict', `the BSP has until ${endMs + closeAfterMs} to write its logs`);
    if (endMs <= (await loadClosedUntilMs(store, bsp))) return;
    const accepted = await loadAccepted(store, bsp);
    const isLogged = ispStartMs < (await loadDispatchHead(store, bsp)).untilMs + ispMs;
    // It may be misdated, so it closes that ISP alone.
    if (!isLogged && !accepted.some(({ isp }) => isp[0] === ispStartMs))
      return store.put(keys.closedAhead(bsp, ispStartMs), true);

    store.put(keys.closedUntil(bsp), endMs);
    if ((await loadReview(store, bsp)).isWitnessed) await findAllDoubles(store, bsp);
    await advance(context, bsp, 0);
    const { open, isWitnessed } = await loadReview(store, bsp);
    for (const { isp } of open.filter(({ isp }) => isp[0] < endMs)) {
      if (isWitnessed) await noteWitnessedAssets(store, bsp, isp[0]);
      await publish(context, bsp, isp[0]);
      store.put(keys.isp(bsp, isp[0]), null);
    }
    for (const one of accepted.filter(({ isp }) => isp[0] < endMs)) {
      await recordUnjudged(store, bsp, one);
      await resettleCapacity(store, bsp, one.isp[0]);
    }
    await store.update(
      keys.acceptedBids(bsp),
      accepted.filter(({ isp }) => isp[0] >= endMs),
    );
    await forgetBefore(store, bsp, endMs);
  },
});

async function recordUnjudged(store: Workspace, bsp: string, { isp: [atMs], bidIds }: Accepted): Promise<void> {
  if (await store.getRecord('verification', atMs, bsp)) return;
  const bids = await Promise.all(bidIds.map((bidId) => store.getRecord('bid', atMs, bsp, bidId)));
  const stood = bids.some((bid) => revisionInForce(bid?.revisions ?? [])?.tso?.commitment);
  const tsoGapWindows = stood ? await gapWindows(store, bsp, atMs) : 0;
  const reason = stood ? (tsoGapWindows > 0 ? 'tso-gap' : 'not-activated') : 'withdrawn';
  store.putRecord({ kind: 'unjudged', bsp, atMs, evidence: 'single', logs: [], reason, tsoGapWindows });
}

async function forgetBefore(store: Workspace, bsp: string, closedUntilMs: number): Promise<void> {
  const review = await loadReview(store, bsp);
  const open = review.open.filter(({ isp }) => isp[0] >= closedUntilMs);
  const originsMs = [...open.flatMap((one) => one.originsMs), (await loadCursor(store, bsp)).activation?.origin?.tMs];
  const neededMs = originsMs.reduce<number>((leastMs, tMs) => Math.min(leastMs, tMs ?? leastMs), closedUntilMs);
  let horizonMs = Math.max(review.horizonMs, neededMs - LOOK_BACK_MS);
  for (const [fromMs, untilMs] of within(review.spoken, [0, horizonMs])) {
    for (let startMs = fromMs; startMs < untilMs; startMs = (await periodAt(store, 'windowMs', startMs))[1]) {
      await forgetStated(store, bsp, startMs);
      horizonMs = Math.max(horizonMs, (await periodAt(store, 'windowMs', startMs))[1]);
    }
  }
  if (review.isWitnessed) await forgetNames(store, bsp, horizonMs);
  await revise(store, bsp, ({ spoken }) => ({ open, horizonMs, spoken: within(spoken, [horizonMs, FOREVER_MS]) }));
}
