import type { Rulebook } from '../../rules/rulebook.js';
import { periodStartMs } from '../../rules/units.js';
import { keys } from '../core/keys.js';
import { Refusal } from '../core/refusal.js';
import type { Span } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';

export interface DatedRulebook {
  readonly fromMs: number;
  readonly rulebook: Rulebook;
}

/** `history` is oldest first. */
export function rulebookIn(history: readonly DatedRulebook[], tMs: number): Rulebook | undefined {
  return history.findLast((dated) => dated.fromMs <= tMs)?.rulebook;
}

export async function rulebookHistory(store: Workspace): Promise<DatedRulebook[]> {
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

/** The ISP or window that holds a time. */
export async function periodAt(store: Workspace, period: 'ispMs' | 'windowMs', tMs: number): Promise<Span> {
  const periodMs = (await rulebookAt(store, tMs))[period];
  const startMs = periodStartMs(tMs, periodMs);
  return [startMs, startMs + periodMs];
}
