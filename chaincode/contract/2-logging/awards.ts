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

const MAX_AWARDS_PER_DAY = 400;

/** The TSO's awards that reach into one day. */
type DayOfAwards = readonly (readonly [startMs: number, endMs: number, offerId: string])[];

/** The TSO's terms are the ones that are paid. A party can correct its own until the block's first ISP is settled. */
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
    if (before?.[side] && (await store.getRecord('capacity', startMs, bsp)))
      throw new Refusal('conflict', `${caller.name} has logged the award of ${offerId}, and its block is under way`);
    if (side === 'byTso') {
      if (startMs < (await loadClosedUntilMs(store, bsp)))
        throw new Refusal('conflict', 'the block begins in an ISP that is closed');
      await indexByDay(store, bsp, [startMs, terms.endMs, offerId]);
    }
    const [byTso, byBsp] = side === 'byTso' ? [terms, before?.byBsp] : [before?.byTso, terms];
    const evidence = compareLogs(byTso && canonicalJson(byTso), byBsp && canonicalJson(byBsp));
    const logs = [...(before?.logs ?? []), log];
    store.putRecord({ kind: 'award', bsp, atMs: startMs, evidence, logs, offerId, byTso, byBsp }, offerId);
  },
});

async function indexByDay(store: Workspace, bsp: string, entry: DayOfAwards[number]): Promise<void> {
  for (let dayMs = periodStartMs(entry[0], DAY_MS); dayMs < entry[1]; dayMs += DAY_MS) {
    const stored = (await store.get<DayOfAwards>(keys.awards(bsp, dayMs))) ?? [];
    const day = stored.filter(([startMs, , offerId]) => startMs !== entry[0] || offerId !== entry[2]);
    if (day.length >= MAX_AWARDS_PER_DAY)
      throw new Refusal('invalid', `a BSP has at most ${MAX_AWARDS_PER_DAY} awards a day`);
    store.put<DayOfAwards>(keys.awards(bsp, dayMs), [...day, entry]);
  }
}

export async function awardsAt(store: Workspace, bsp: string, tMs: number): Promise<AwardRecord[]> {
  const awards: AwardRecord[] = [];
  const day = (await store.get<DayOfAwards>(keys.awards(bsp, periodStartMs(tMs, DAY_MS)))) ?? [];
  for (const [startMs, , offerId] of day.filter(([startMs, endMs]) => startMs <= tMs && tMs < endMs)) {
    const award = await store.getRecord('award', startMs, bsp, offerId);
    if (award?.byTso?.sizeW && tMs < award.byTso.endMs) awards.push(award);
  }
  return awards;
}
