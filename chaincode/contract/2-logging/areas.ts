import { overlaps } from '../../rules/restriction.js';
import { DAY_MS } from '../../rules/units.js';
import { loadRestrictions } from '../1-parties/restrictions.js';
import { keys } from '../core/keys.js';
import type { Workspace } from '../core/workspace.js';
import type { SessionState } from './session-state.js';

/** In rising order of asset. */
type Members = readonly (readonly [asset: number, fromMs: number, leftMs: number | null])[];

export async function membersOf(store: Workspace, bsp: string, area: string): Promise<Members> {
  return (await store.get<Members>(keys.area(bsp, area))) ?? [];
}

/** Call it when the session joins the pool, and when it leaves. No window before `settledUntilMs` can still be logged, but one may be judged a day late. */
export async function noteInArea(store: Workspace, session: SessionState, settledUntilMs: number): Promise<void> {
  const { bsp, area, asset, pluggedMs, fromMs = pluggedMs, leftMs = null } = session;
  if (area === undefined || asset === null) return;
  const keptFromMs = settledUntilMs - 2 * DAY_MS;
  const others = (await membersOf(store, bsp, area)).filter(
    ([other, , otherLeftMs]) => other !== asset && (otherLeftMs ?? keptFromMs) >= keptFromMs,
  );
  const members: Members = [...others, [asset, fromMs, leftMs]];
  store.put<Members>(
    keys.area(bsp, area),
    members.toSorted(([a], [b]) => a - b),
  );
}

export async function restrictionOn(
  store: Workspace,
  area: string | undefined,
  tMs: number,
): Promise<string | undefined> {
  if (area === undefined) return undefined;
  return (await loadRestrictions(store)).find((other) => other.area === area && overlaps(other, tMs, tMs + 1))?.id;
}
