import { z } from 'zod';
import { awardTermsSchema, MAX_BLOCK_MS } from '../../rules/capacity.js';
import { DAY_MS, periodStartMs, timeSchema } from '../../rules/units.js';
import { requireBsp } from '../1-parties/register.js';
import { rulebookOfPeriod } from '../1-parties/rulebooks.js';
import { canonicalJson } from '../core/canonical.js';
import { keys } from '../core/keys.js';
import { nameSchema } from '../core/name.js';
import { transaction } from '../core/operation.js';
import { type AwardRecord, compareLogs } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';
import { loadClosedUntilMs } from './dispatch-log.js';

export const MAX_AWARDS_PER_DAY = 400;

/** The TSO's awards that reach into one day. */
type DayOfAwards = readonly (readonly [startMs: number, endMs: number, offerId: string])[];

/** Each party logs an award once. The TSO's terms are the ones that are paid. */
export const logAward = transaction({
  roles: ['bsp', 'tso'],
  args: z.strictObject({ bsp: nameSchema, offerId: nameSchema, startMs: timeSchema, ...awardTermsSchema.shape }),
  async run(context, { bsp, offerId, startMs, ...terms }): Promise<void> {
    const { store, caller, log } = context;
    await requireBsp(context, bsp);
    await rulebookOfPeriod(store, 'ispMs', startMs);
    await rulebookOfPeriod(store, 'ispMs', terms.endMs);
    if (terms.endMs <= startMs || terms.endMs - startMs > MAX_BLOCK_MS)
      throw new Refusal('invalid', `a block ends after its start, and lasts at most ${MAX_BLOCK_MS} ms`);
    const side = caller.role === 'tso' ? 'byTso' : 'byBsp';
    const before = await store.getRecord('award', startMs, bsp, offerId);
    if (before?.[side]) throw new Refusal('conflict', `${caller.name} has already logged the award of ${offerId}`);
    if (side === 'byTso') {
      if (startMs < (await loadClosedUntilMs(store, bsp)))
        throw new Refusal('conflict', 'the block begins in an ISP that is closed');
      await index(store, bsp, [startMs, terms.endMs, offerId]);
    }
    const { byTso, byBsp } = { ...before, [side]: terms };
    const evidence = compareLogs(byTso && canonicalJson(byTso), byBsp && canonicalJson(byBsp));
    const logs = [...(before?.logs ?? []), log];
    store.putRecord({ ...before, kind: 'award', bsp, atMs: startMs, evidence, logs, offerId, byTso, byBsp }, offerId);
  },
});

async function index(store: Workspace, bsp: string, entry: DayOfAwards[number]): Promise<void> {
  for (let dayMs = periodStartMs(entry[0], DAY_MS); dayMs < entry[1]; dayMs += DAY_MS) {
    const day = (await store.get<DayOfAwards>(keys.awards(bsp, dayMs))) ?? [];
    if (day.length >= MAX_AWARDS_PER_DAY)
      throw new Refusal('invalid', `a BSP has at most ${MAX_AWARDS_PER_DAY} awards a day`);
    store.put<DayOfAwards>(keys.awards(bsp, dayMs), [...day, entry]);
  }
}

export async function awardsAt(store: Workspace, bsp: string, tMs: number): Promise<AwardRecord[]> {
  const awards: AwardRecord[] = [];
  const day = (await store.get<DayOfAwards>(keys.awards(bsp, periodStartMs(tMs, DAY_MS)))) ?? [];
  for (const [startMs, endMs, offerId] of day) {
    const award = startMs <= tMs && tMs < endMs && (await store.getRecord('award', startMs, bsp, offerId));
    if (award) awards.push(award);
  }
  return awards;
}
