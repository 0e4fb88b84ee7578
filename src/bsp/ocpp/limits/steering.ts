import { capAt, cappedW, isSameCap, USUAL_RATING_A } from '../../control/caps.js';
import { AC_FLOOR_A, NOMINAL_VOLTAGE_V } from '../../control/steps.js';
import type { Cap, Limit } from '../../edge.js';
import { type ListedProfile, stackLevelsOf } from './foreign-profiles.js';
import type { Purpose } from './forms.js';

/** Chargers round the times in a schedule, and their clocks are a little off. */
export const BLUR_MS = 15_000;

/** What a charger has told of the limits that others have put in force at a connector. */
export type ToldSite =
  | { readonly source: 'silence'; readonly caps: readonly Cap[] }
  | { readonly source: 'list'; readonly caps: readonly Cap[]; readonly listed: readonly ListedProfile[] }
  /** A composite schedule does not say which profiles make it, or whether any does. */
  | {
      readonly source: 'composite';
      readonly caps: readonly Cap[];
      readonly untilMs: number;
      /** It was made or changed during the transaction, by someone who may have used a TxProfile. */
      readonly mayBeTxProfile: boolean;
    };

/** With what a back office has set through us, where the charger does not list its profiles. */
export type Site = ToldSite & {
  readonly upstream?: {
    /** Without the back office's caps. */
    readonly told: ToldSite;
    readonly listed: readonly ListedProfile[];
    /** The transaction began before we stood between, so it may have a profile that we never saw. */
    readonly hasUnseenPast: boolean;
  };
};

/** A connector's limits, ours and others'. It outlives the charger's sockets. */
export class Steering {
  /** What the pool last asked for. */
  wanted: Limit | null = null;
  /** What the charger last accepted. */
  written: Limit | null = null;
  /** Until the charger has confirmed that it no longer has our profile. */
  mayBeInForce = false;
  /** Null until it has been asked in this transaction. */
  site: Site | null = null;
  lookedMs = Number.NEGATIVE_INFINITY;
  /** When ours may next be lifted for a look at what lies under it. */
  liftFromMs = 0;
  /** What lies under ours may have changed. */
  isSiteInDoubt = false;

  /** The pool has asked for no limit since it was last told of this connector. */
  isReleased = true;

  /** Ours may be there although nobody wants it. Some chargers keep even a TxProfile for the next car. */
  get isLeftOver(): boolean {
    return this.mayBeInForce && this.isReleased;
  }

  lookSoon(): void {
    this.lookedMs = Number.NEGATIVE_INFINITY;
  }

  forgetSession(): void {
    this.isReleased = true;
    this.wanted = null;
    this.site = null;
    this.liftFromMs = 0;
    this.isSiteInDoubt = false;
  }
}

/** The limit as it may be written without outranking a cap, now or later. Null where the cap had better stand alone. */
export function underCaps(limit: Limit, caps: readonly Cap[], nowMs: number): Limit | null {
  if (caps.length === 0 || limit.level < 0) return limit;
  const levelUnder = (cap: Cap | undefined): number =>
    Math.floor(cappedW(cap, limit.wattsPerLevel, limit.isDc) / limit.wattsPerLevel + 0.05);
  const level = Math.min(limit.level, levelUnder(capAt(caps, nowMs)));
  if (level < limit.level && level < (limit.isDc ? 1 : AC_FLOOR_A)) return null;
  const lower = caps.find((cap) => cap.fromMs > nowMs && levelUnder(cap) < level);
  return { ...limit, level, untilMs: Math.min(limit.untilMs, lower?.fromMs ?? limit.untilMs) };
}

/** Whether two schedules agree between these times, apart from the very moments of their changes. */
export function agree(one: readonly Cap[], other: readonly Cap[], fromMs: number, untilMs: number): boolean {
  const changesMs = [...one, ...other].map((cap) => cap.fromMs).filter((tMs) => tMs > fromMs && tMs < untilMs);
  const edgesMs = [fromMs, ...changesMs.sort((a, b) => a - b), untilMs];
  return edgesMs.every((tMs, i) => {
    const nextMs = edgesMs[i + 1] ?? tMs;
    return nextMs - tMs <= BLUR_MS || isSameCap(capAt(one, (tMs + nextMs) / 2), capAt(other, (tMs + nextMs) / 2));
  });
}

/** Whether a schedule is no more than what a wallbox says of its own hardware. */
export function holdsNothingBack(caps: readonly Cap[]): boolean {
  const [{ currentA = null, powerW = null } = {}] = caps;
  const isRating =
    currentA === null
      ? powerW === null || powerW >= 0.99 * 3 * NOMINAL_VOLTAGE_V * USUAL_RATING_A
      : currentA >= 0.99 * USUAL_RATING_A;
  return caps.length <= 1 && isRating;
}

/** On 1.6 a profile replaces any other of its purpose and stack level, whatever its id. */
export function freeStackLevels(site: Site, purpose: Purpose, guess: number): number[] {
  const either = [guess, guess === 0 ? 1 : 0];
  if (site.source === 'list') {
    const taken = stackLevelsOf(site.listed, purpose);
    if (taken.length === 0) return either;
    // Under another's, ours would have no effect.
    return [Math.max(...taken) + 1];
  }
  const isFree = site.source === 'composite' && holdsNothingBack(site.caps);
  if (site.upstream?.hasUnseenPast && !isFree) return [];
  const taken = stackLevelsOf(site.upstream?.listed ?? [], 'TxProfile');
  if (taken.length > 0 && purpose === 'TxProfile') return [Math.max(...taken) + 1];
  if (purpose === 'TxProfile') return site.source === 'composite' && site.mayBeTxProfile && !isFree ? [1, 0] : either;
  return isFree ? either : [];
}

/** Whether ours would lie above a back office's profiles of its purpose, and replace none. Nobody may vouch otherwise. */
export function sparesUpstream({ upstream }: Site, purpose: Purpose, stackLevel: number): boolean {
  return stackLevelsOf(upstream?.listed ?? [], purpose).every((taken) => taken < stackLevel);
}

/** Others' profiles, as far as they are known one by one. */
export function listedAt(site: Site | null): readonly ListedProfile[] {
  return [...(site?.source === 'list' ? site.listed : []), ...(site?.upstream?.listed ?? [])];
}

/** Whether ours has to go above another's profile for this very transaction, where there may be no level left. */
export function hasForeignTxProfile(site: Site): boolean {
  return stackLevelsOf(listedAt(site), 'TxProfile').length > 0;
}
