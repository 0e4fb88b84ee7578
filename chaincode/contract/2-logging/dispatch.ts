import { z } from 'zod';
import { DIRECTIONS } from '../../rules/bid.js';
import { MAX_BIDS_PER_DIRECTION, MAX_SAMPLES_PER_WINDOW, sampleTimesMs } from '../../rules/rulebook.js';
import { periodStartMs, powerSchema, timeSchema } from '../../rules/units.js';
import { requireBsp } from '../1-parties/register.js';
import { rulebookAt, rulebookOfPeriod } from '../1-parties/rulebooks.js';
import { advance } from '../4-judging/advance.js';
import { loadCursor } from '../4-judging/cursor.js';
import { reasonSchema, recordAmendment } from '../core/amendment.js';
import { keys } from '../core/keys.js';
import { nameSchema } from '../core/name.js';
import { transaction } from '../core/operation.js';
import { Refusal } from '../core/refusal.js';
import { holds } from '../core/spans.js';
import { loadAccepted } from './accepted-bids.js';
import { openBid } from './bid-opening.js';
import { hashSchema, openingSchema } from './commitment.js';
import {
  countLogged,
  type DispatchWindow,
  headAfter,
  loadClosedUntilMs,
  loadDispatchHead,
  loadParkedWindow,
  NOTHING_DISPATCHED,
} from './dispatch-log.js';
import { enqueue } from './dispatch-queue.js';
import { logReceived, logSetpoints, setpointsSchema } from './setpoints.js';

/** Few, so that no BSP's backlog makes the TSO's log slow. */
const WINDOWS_A_DISPATCH = 8;

const referenceSchema = z.strictObject({ powerW: powerSchema, receivedMs: timeSchema });

export const logDispatch = transaction({
  roles: ['tso'],
  args: z.strictObject({
    bsp: nameSchema,
    windowStartMs: timeSchema,
    opened: z.array(openingSchema).max(DIRECTIONS.length * MAX_BIDS_PER_DIRECTION),
    setpoints: setpointsSchema,
    /** A recorder's: what came over the wire, for those of `setpoints` that were clamped to the bids. */
    received: setpointsSchema.optional(),
    toldW: z.array(powerSchema.nullable()).max(MAX_SAMPLES_PER_WINDOW),
    references: z.array(referenceSchema.nullable()).max(MAX_SAMPLES_PER_WINDOW).optional(),
    commitments: z.array(hashSchema.nullable()).max(MAX_SAMPLES_PER_WINDOW).optional(),
    joinedW: z.array(powerSchema).max(MAX_SAMPLES_PER_WINDOW).optional(),
  }),
  async run(context, args): Promise<void> {
    const { bsp, windowStartMs: startMs, opened, setpoints, toldW, references, commitments, joinedW } = args;
    const { store } = context;
    await requireBsp(context, bsp);
    const rulebook = await rulebookOfPeriod(store, 'windowMs', startMs);
    const timesMs = sampleTimesMs(rulebook, startMs);
    const [ispStartMs, untilMs] = [periodStartMs(startMs, rulebook.ispMs), startMs + rulebook.windowMs];
    const [head, parked] = [await loadDispatchHead(store, bsp), await loadParkedWindow(store, bsp)];
    const earliestMs = Math.max(head.untilMs, await loadClosedUntilMs(store, bsp));
    if (startMs < earliestMs || (await store.get(keys.closedAhead(bsp, ispStartMs))))
      throw new Refusal('conflict', `window ${startMs} is logged already, older than one that is, or closed`);
    if ([toldW, references, commitments, joinedW].some((figures) => figures && figures.length !== timesMs.length))
      throw new Refusal(
        'invalid',
        `toldW, references, commitments and joinedW need an entry for each of the ${timesMs.length} samples`,
      );
    if (setpoints.some(([tMs]) => !holds([startMs, untilMs], tMs)))
      throw new Refusal('invalid', 'a setpoint lies outside its window');

    let bids = head.lastWindowMs >= ispStartMs ? head.bids : {};
    for (const opening of opened) bids = await openBid(store, rulebook, bsp, ispStartMs, bids, opening);
    const referencesW = timesMs.map((tMs, i) => {
      const reference = references?.[i];
      return reference && reference.receivedMs <= tMs - rulebook.referenceLeadMs ? reference.powerW : null;
    });
    const window: DispatchWindow = { startMs, setpoints, bids, toldW, referencesW, commitments, joinedW };
    await logSetpoints(context, bsp, setpoints);
    if (args.received) await logReceived(context, bsp, setpoints, args.received);
    const isCalledFor =
      (head.windows > 0 && startMs - head.untilMs <= rulebook.ispMs) ||
      opened.length > 0 ||
      setpoints.some(([, setpointW]) => setpointW !== 0) ||
      (await loadAccepted(store, bsp)).some(({ isp }) => holds(isp, startMs) || isp[0] === untilMs);
    if (!isCalledFor) return store.put(keys.parkedWindow(bsp), window);
    if (parked?.startMs === startMs - rulebook.windowMs && parked.startMs >= earliestMs)
      await enqueue(store, bsp, parked);
    await enqueue(store, bsp, window);
    await advance(context, bsp, WINDOWS_A_DISPATCH);
  },
});

/** Takes back the TSO's windows from a time on, as long as none of them is judged. */
export const retractDispatch = transaction({
  roles: ['tso'],
  args: z.strictObject({ bsp: nameSchema, fromMs: timeSchema, reason: reasonSchema }),
  async run(context, { bsp, fromMs, reason }): Promise<void> {
    const { store } = context;
    await requireBsp(context, bsp);
    const { next: judged } = await loadCursor(store, bsp);
    let [index, windows] = [(await loadDispatchHead(store, bsp)).windows - 1, 0];
    let last = await store.get<DispatchWindow>(keys.dispatch(bsp, index));
    // The gap before a retracted window goes with it.
    while (last && (last.startMs >= fromMs || (last.isGap && index >= judged))) {
      if (index < judged) throw new Refusal('conflict', `window ${last.startMs} is judged already`);
      if (!last.isGap) {
        windows += 1;
        await countLogged(store, bsp, periodStartMs(last.startMs, (await rulebookAt(store, last.startMs)).ispMs), -1);
      }
      last = await store.get<DispatchWindow>(keys.dispatch(bsp, --index));
    }
    if (windows === 0) throw new Refusal('not-found', `the TSO's log of ${bsp} has no window from ${fromMs} on`);
    const head = last ? headAfter(last, index, (await rulebookAt(store, last.startMs)).windowMs) : NOTHING_DISPATCHED;
    store.put(keys.dispatchHead(bsp), head);
    for (let gone = head.windows; await store.get(keys.dispatch(bsp, gone)); gone++)
      store.put(keys.dispatch(bsp, gone), null);
    recordAmendment(context, { bsp, atMs: fromMs, reason, change: { type: 'windows-retracted', windows } });
  },
});
