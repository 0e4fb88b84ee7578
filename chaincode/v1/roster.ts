import type { Workspace } from '../contract/core/workspace.js';
import { keys } from './keys.js';

/**
 * Which assets count in a BSP's pool. It is one key, because a key for each asset would cap a pool at a few
 * thousand. Changes wait in `joins` and `leaves` until the readings have passed their time.
 */
export interface Roster {
  /** Everything before this time is folded into `members`; no window may start earlier. */
  readonly foldedUntilMs: number;
  readonly members: readonly number[];
  /** The starting power of assets that were folded in while no window was logged. */
  readonly carriedJoinW: number;
  readonly joins: readonly (readonly [asset: number, fromMs: number, startW: number])[];
  readonly leaves: readonly (readonly [asset: number, untilMs: number])[];
  /** Asset numbers only rise, so none is used twice. */
  readonly lastAsset: number;
}

/** An asset counts at the samples with `fromMs` ≤ t < `untilMs`. */
export interface Membership {
  readonly fromMs: number;
  readonly untilMs: number;
}

const EMPTY_ROSTER: Roster = { foldedUntilMs: 0, members: [], carriedJoinW: 0, joins: [], leaves: [], lastAsset: 0 };

export async function loadRoster(store: Workspace, bsp: string): Promise<Roster> {
  return (await store.get<Roster>(keys.roster(bsp))) ?? EMPTY_ROSTER;
}

export function memberships(roster: Roster): Map<number, Membership> {
  const untilMs = new Map(roster.leaves);
  const from = (asset: number, fromMs: number): [number, Membership] => [
    asset,
    { fromMs, untilMs: untilMs.get(asset) ?? Number.POSITIVE_INFINITY },
  ];
  return new Map([
    ...roster.members.map((asset) => from(asset, 0)),
    ...roster.joins.map(([asset, fromMs]) => from(asset, fromMs)),
  ]);
}

/** Applies the joins and leaves before `untilMs`. */
export function foldRoster(roster: Roster, untilMs: number): Roster {
  if (untilMs <= roster.foldedUntilMs) return roster;
  const joined = roster.joins.filter(([, fromMs]) => fromMs < untilMs);
  const left = new Set(roster.leaves.filter(([, leftMs]) => leftMs < untilMs).map(([asset]) => asset));
  return {
    foldedUntilMs: untilMs,
    members: [...roster.members, ...joined.map(([asset]) => asset)].filter((asset) => !left.has(asset)),
    carriedJoinW: joined.reduce((sumW, [, , startW]) => sumW + startW, roster.carriedJoinW),
    joins: roster.joins.filter(([, fromMs]) => fromMs >= untilMs),
    leaves: roster.leaves.filter(([asset]) => !left.has(asset)),
    lastAsset: roster.lastAsset,
  };
}

/** For each sample, the starting power of the assets that entered the pool since the sample before. */
export function joinedPowerW(roster: Roster, sampleTimesMs: readonly number[]): number[] {
  return sampleTimesMs.map((tMs, i) =>
    roster.joins
      .filter(([, fromMs]) => fromMs <= tMs && fromMs > (sampleTimesMs[i - 1] ?? -1))
      .reduce((sumW, [, , startW]) => sumW + startW, i === 0 ? roster.carriedJoinW : 0),
  );
}
