import { z } from 'zod';
import { transaction } from '../contract/core/operation.js';
import { Refusal } from '../contract/core/refusal.js';
import type { Workspace } from '../contract/core/workspace.js';
import { type Rulebook, rulebookSchema } from '../rules/rulebook.js';
import { timeSchema } from '../rules/units.js';
import { keys } from './keys.js';

export interface DatedRulebook {
  readonly fromMs: number;
  readonly rulebook: Rulebook;
}

/** `history` is oldest first. */
function rulebookIn(history: readonly DatedRulebook[], tMs: number): Rulebook | undefined {
  return history.findLast((dated) => dated.fromMs <= tMs)?.rulebook;
}

async function rulebookHistory(store: Workspace): Promise<DatedRulebook[]> {
  return (await store.get<DatedRulebook[]>(keys.rulebooks)) ?? [];
}

export async function rulebookAt(store: Workspace, tMs: number): Promise<Rulebook> {
  const rulebook = rulebookIn(await rulebookHistory(store), tMs);
  if (rulebook === undefined) throw new Refusal('not-found', `the TSO has set no rulebook for ${tMs}`);
  return rulebook;
}

/** The rulebook of the ISP or window that starts at `startMs`; refuses a time that starts none. */
export async function rulebookOfPeriod(
  store: Workspace,
  period: 'ispMs' | 'windowMs',
  startMs: number,
): Promise<Rulebook> {
  const rulebook = await rulebookAt(store, startMs);
  if (startMs % rulebook[period] !== 0) {
    const name = period === 'ispMs' ? 'an ISP' : 'a window';
    throw new Refusal('invalid', `${startMs} is not the start of ${name} of ${rulebook[period]} ms`);
  }
  return rulebook;
}

/** Notes how far the TSO's own log reaches. A transaction's timestamp is its client's choice, so this is the clock. */
export async function advanceMarketTime(store: Workspace, untilMs: number): Promise<void> {
  if (untilMs > ((await store.get<number>(keys.marketTime)) ?? 0)) store.put(keys.marketTime, untilMs);
}

export const setRulebook = transaction({
  roles: ['tso'],
  args: z.strictObject({ fromMs: timeSchema, rulebook: rulebookSchema }),
  async run({ store }, dated): Promise<void> {
    const history = await rulebookHistory(store);
    const latest = history.at(-1);
    const boundUntilMs = (await store.get<number>(keys.marketTime)) ?? 0;
    if (dated.fromMs < boundUntilMs) {
      throw new Refusal('conflict', `the market is bound by the present rulebook until ${boundUntilMs}`);
    }
    if (latest && dated.fromMs <= latest.fromMs) {
      throw new Refusal('conflict', `a rulebook must start after the latest one, at ${latest.fromMs}`);
    }
    if ([dated, latest ?? dated].some(({ rulebook }) => dated.fromMs % rulebook.ispMs !== 0)) {
      throw new Refusal('invalid', `${dated.fromMs} is not an ISP boundary under both the old and the new rulebook`);
    }
    store.put(keys.rulebooks, [...history, dated]);
  },
});
