import { HOUR_MS } from '../../rules/units.js';
import { keys } from '../core/keys.js';
import { packTable, unpackTable } from '../core/packing.js';
import { FOREVER_MS } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';

export const MAX_MEMBERS = 200_000;
/** While no window is logged, this many leavers are kept for windows that may still come. */
export const LEAVERS_KEPT = 2_000;

/** An asset counts at the samples with `fromMs` ≤ t < `untilMs`. */
export interface Member {
  readonly fromMs: number;
  readonly untilMs: number;
  /** It joined after its plug-in, and so may have been charging already. */
  readonly isLate: boolean;
}

/** Which assets count in a BSP's pool. It is one key, because a key for each asset would cap a pool at a few thousand. */
export interface Roster {
  readonly members: Map<number, Member>;
  /** Asset numbers only rise, so none is used twice. */
  lastAsset: number;
  /** Who left before this time is forgotten, so no window may start earlier. */
  forgottenUntilMs: number;
}

type Stored = Omit<Roster, 'members'> & { readonly members: string };

export async function loadRoster(store: Workspace, bsp: string): Promise<Roster> {
  const stored = await store.get<Stored>(keys.roster(bsp));
  const members = new Map<number, Member>();
  for (const row of stored ? unpackTable(stored.members) : [])
    members.set(row[0] ?? 0, { fromMs: row[1] ?? 0, isLate: row[2] === 1, untilMs: row[3] ?? FOREVER_MS });
  return { lastAsset: 0, forgottenUntilMs: 0, ...stored, members };
}

export function saveRoster(store: Workspace, bsp: string, roster: Roster): void {
  const rows: number[][] = [];
  for (const [asset, { fromMs, isLate, untilMs }] of roster.members)
    rows.push(untilMs === FOREVER_MS ? [asset, fromMs, Number(isLate)] : [asset, fromMs, Number(isLate), untilMs]);
  store.put<Stored>(keys.roster(bsp), { ...roster, members: packTable(rows) });
}

/** Forgets those that no later window can hold. It goes by the middle one of the leavers, which no stray date moves. */
export function forgetLeavers(roster: Roster, loggedUntilMs: number): void {
  const leftMs: number[] = [];
  for (const { untilMs } of roster.members.values())
    if (untilMs > loggedUntilMs && untilMs < FOREVER_MS) leftMs.push(untilMs);
  if (leftMs.length > LEAVERS_KEPT) {
    const middleMs = leftMs.sort((a, b) => a - b)[leftMs.length >> 1] ?? 0;
    roster.forgottenUntilMs = Math.max(roster.forgottenUntilMs, middleMs - HOUR_MS);
  }
  const goneByMs = Math.max(loggedUntilMs, roster.forgottenUntilMs);
  for (const [asset, { untilMs }] of roster.members) if (untilMs <= goneByMs) roster.members.delete(asset);
}
