import { z } from 'zod';
import { rulebookSchema } from '../../rules/rulebook.js';
import { DAY_MS, timeSchema } from '../../rules/units.js';
import { loadAccepted } from '../2-logging/accepted-bids.js';
import { loadDispatchHead } from '../2-logging/dispatch-log.js';
import { reasonSchema, recordAmendment } from '../core/amendment.js';
import { keys, version1Keys } from '../core/keys.js';
import { transaction } from '../core/operation.js';
import { EVERY_BSP } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';
import { bspNames } from './register.js';
import { type DatedRulebook, periodAt, rulebookHistory } from './rulebooks.js';

/** No market takes bids this far ahead, so one that is must be misdated, and binds nothing. */
const MAX_BID_LEAD_MS = 7 * DAY_MS;

/** A transaction's timestamp is its client's choice, so the TSO's own log is the clock. */
async function requireUnbound(store: Workspace, fromMs: number): Promise<void> {
  const bidEndsMs = [(await store.get<number>(version1Keys.marketTime)) ?? 0];
  let boundUntilMs = 0;
  for (const bsp of await bspNames(store)) {
    const { windows, lastWindowMs } = await loadDispatchHead(store, bsp);
    if (windows > 0) boundUntilMs = Math.max(boundUntilMs, (await periodAt(store, 'ispMs', lastWindowMs))[1]);
    for (const { isp } of await loadAccepted(store, bsp)) bidEndsMs.push(isp[1]);
  }
  for (const endMs of bidEndsMs) if (endMs < fromMs + MAX_BID_LEAD_MS) boundUntilMs = Math.max(boundUntilMs, endMs);
  if (fromMs < boundUntilMs)
    throw new Refusal('conflict', `the market is bound by the present rulebook until ${boundUntilMs}`);
}

async function saveHistory(store: Workspace, history: readonly DatedRulebook[]): Promise<void> {
  for (const [i, { fromMs, rulebook }] of history.entries()) {
    if (fromMs % rulebook.ispMs !== 0 || fromMs % (history[i - 1]?.rulebook ?? rulebook).ispMs !== 0)
      throw new Refusal('invalid', `${fromMs} is not an ISP boundary under both the old and the new rulebook`);
  }
  store.put(keys.rulebooks, history);
  store.put(keys.rulebookRevision, ((await store.get<number>(keys.rulebookRevision)) ?? 0) + 1);
}

/** One that is dated later waits for its time, and does not stand in the way. */
export const setRulebook = transaction({
  roles: ['tso'],
  args: z.strictObject({ fromMs: timeSchema, rulebook: rulebookSchema }),
  async run({ store }, dated): Promise<void> {
    await requireUnbound(store, dated.fromMs);
    const history = await rulebookHistory(store);
    if (history.some(({ fromMs }) => fromMs === dated.fromMs))
      throw new Refusal('conflict', `a rulebook starts at ${dated.fromMs} already; retract it first`);
    await saveHistory(
      store,
      [...history, dated].sort((a, b) => a.fromMs - b.fromMs),
    );
  },
});

export const retractRulebook = transaction({
  roles: ['tso'],
  args: z.strictObject({ fromMs: timeSchema, reason: reasonSchema }),
  async run(context, { fromMs, reason }): Promise<void> {
    const history = await rulebookHistory(context.store);
    const retracted = history.find((dated) => dated.fromMs === fromMs);
    if (retracted === undefined) throw new Refusal('not-found', `no rulebook starts at ${fromMs}`);
    await requireUnbound(context.store, fromMs);
    await saveHistory(
      context.store,
      history.filter((dated) => dated !== retracted),
    );
    const change = { type: 'rulebook-retracted', name: retracted.rulebook.name } as const;
    recordAmendment(context, { bsp: EVERY_BSP, atMs: fromMs, reason, change });
  },
});
