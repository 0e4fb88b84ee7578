import { z } from 'zod';
import { revisionInForce } from '../contract/2-logging/bid-revisions.js';
import { commitToTerms, type Opening, openingSchema } from '../contract/2-logging/commitment.js';
import { nameSchema } from '../contract/core/name.js';
import { transaction } from '../contract/core/operation.js';
import { Refusal } from '../contract/core/refusal.js';
import type { Workspace } from '../contract/core/workspace.js';
import { DIRECTIONS, directionOf, faultInTerms } from '../rules/bid.js';
import { MAX_SAMPLES_PER_WINDOW, type Rulebook, sampleTimesMs } from '../rules/rulebook.js';
import type { Setpoint } from '../rules/series.js';
import { periodStartMs, powerSchema, timeSchema } from '../rules/units.js';
import {
  type DispatchHead,
  type DispatchWindow,
  loadClosedUntilMs,
  loadDispatchHead,
  type OpenBids,
} from './dispatch-log.js';
import { keys } from './keys.js';
import { requireBsp } from './register.js';
import { advanceMarketTime, rulebookOfPeriod } from './rulebooks.js';
import { logSetpoints, setpointsSchema } from './setpoints.js';
import { NO_DELTA, reviseVerdict } from './verdict.js';
import { advanceVerification } from './verification.js';

const referenceSchema = z.strictObject({ powerW: powerSchema, receivedMs: timeSchema });

export const logDispatch = transaction({
  roles: ['tso'],
  args: z.strictObject({
    bsp: nameSchema,
    windowStartMs: timeSchema,
    opened: z.array(openingSchema).max(DIRECTIONS.length),
    setpoints: setpointsSchema,
    toldW: z.array(powerSchema.nullable()).max(MAX_SAMPLES_PER_WINDOW),
    references: z.array(referenceSchema.nullable()).max(MAX_SAMPLES_PER_WINDOW).optional(),
  }),
  async run(context, { bsp, windowStartMs: startMs, opened, setpoints, toldW, references }): Promise<void> {
    const { store } = context;
    await requireBsp(context, bsp);
    const rulebook = await rulebookOfPeriod(store, 'windowMs', startMs);
    const timesMs = sampleTimesMs(rulebook, startMs);
    const untilMs = startMs + rulebook.windowMs;
    const head = await loadDispatchHead(store, bsp);
    if (startMs < Math.max(head.untilMs, await loadClosedUntilMs(store, bsp))) {
      throw new Refusal('conflict', `window ${startMs} is logged already, older than one that is, or closed`);
    }
    if ([toldW, references ?? toldW].some((figures) => figures.length !== timesMs.length)) {
      throw new Refusal('invalid', `toldW and references need an entry for each of the ${timesMs.length} samples`);
    }
    if (setpoints.some(([tMs]) => tMs < startMs || tMs >= untilMs)) {
      throw new Refusal('invalid', 'a setpoint lies outside its window');
    }

    const ispStartMs = periodStartMs(startMs, rulebook.ispMs);
    let bids = head.lastWindowMs >= ispStartMs ? head.bids : {};
    for (const opening of opened) bids = await openBid(store, rulebook, bsp, ispStartMs, bids, opening);
    const carriesOver = head.untilMs === startMs && head.setpointW !== 0 && setpoints[0]?.[0] !== startMs;
    const inForce: Setpoint[] = carriesOver ? [[startMs, head.setpointW], ...setpoints] : setpoints;
    for (const setpoint of inForce) requireCover(bids, setpoint);

    const referencesW = timesMs.map((tMs, i) => {
      const reference = references?.[i];
      return reference && reference.receivedMs <= tMs - rulebook.referenceLeadMs ? reference.powerW : null;
    });
    store.put<DispatchWindow>(keys.dispatch(bsp, head.windows), {
      startMs,
      setpoints: inForce,
      bids,
      toldW,
      referencesW,
    });
    store.put<DispatchHead>(keys.dispatchHead(bsp), {
      windows: head.windows + 1,
      lastWindowMs: startMs,
      untilMs,
      setpointW: inForce.at(-1)?.[1] ?? 0,
      bids,
    });
    await advanceMarketTime(store, ispStartMs + rulebook.ispMs);
    await logSetpoints(context, bsp, setpoints);
    await advanceVerification(store, bsp);
  },
});

async function openBid(
  store: Workspace,
  rulebook: Rulebook,
  bsp: string,
  ispStartMs: number,
  bids: OpenBids,
  opening: Opening,
): Promise<OpenBids> {
  const { bidId, direction, sizeW, rateBpPerMin } = opening;
  const bid = await store.getRecord('bid', ispStartMs, bsp, bidId);
  const commitment = bid && revisionInForce(bid.revisions)?.tso?.commitment;
  if (!bid || !commitment) throw new Refusal('not-found', `the TSO holds no bid ${bidId} of ${bsp} for this ISP`);
  if (commitToTerms(opening) !== commitment.terms) {
    throw new Refusal('conflict', `bid ${bidId} was opened to other terms than it was placed with`);
  }
  const fault = faultInTerms(rulebook, opening);
  if (fault !== null) throw new Refusal('invalid', `bid ${bidId}: ${fault}`);
  if ((bids[direction]?.bidId ?? bidId) !== bidId) {
    throw new Refusal('conflict', `another ${direction}ward bid is already open in this ISP`);
  }
  if (bid.opened === null) store.putRecord({ ...bid, opened: { direction, sizeW, rateBpPerMin } }, bidId);
  return { ...bids, [direction]: { bidId, sizeW, rateBpPerMin } };
}

function requireCover(bids: OpenBids, [tMs, setpointW]: Setpoint): void {
  const direction = directionOf(setpointW);
  if (direction === null) return;
  const sizeW = bids[direction]?.sizeW;
  if (sizeW === undefined)
    throw new Refusal('conflict', `no opened ${direction}ward bid covers the setpoint at ${tMs}`);
  if (Math.abs(setpointW) > sizeW) {
    throw new Refusal('conflict', `the setpoint of ${setpointW} W at ${tMs} is beyond the bid of ${sizeW} W`);
  }
}

/** Ends the wait for the BSP's logs up to the end of this ISP: what has not come counts as missing. */
export const closeIsp = transaction({
  roles: ['tso'],
  args: z.strictObject({ bsp: nameSchema, ispStartMs: timeSchema, atMs: timeSchema }),
  async run(context, { bsp, ispStartMs, atMs }): Promise<void> {
    const { store } = context;
    await requireBsp(context, bsp);
    const rulebook = await rulebookOfPeriod(store, 'ispMs', ispStartMs);
    const endMs = ispStartMs + rulebook.ispMs;
    if (atMs < endMs + rulebook.closeAfterMs) {
      throw new Refusal('conflict', `the BSP has until ${endMs + rulebook.closeAfterMs} to write its logs`);
    }
    store.put(keys.closedUntil(bsp), Math.max(endMs, await loadClosedUntilMs(store, bsp)));
    await advanceVerification(store, bsp);
    if ((await store.getRecord('verification', ispStartMs, bsp))?.final === false)
      await reviseVerdict(store, bsp, ispStartMs, NO_DELTA);
  },
});
