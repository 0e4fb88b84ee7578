import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { capAt, cappedW, isSameCap, USUAL_RATING_A } from '../control/caps.js';
import { NOMINAL_VOLTAGE_V, type Steps } from '../control/steps.js';
import type { Cap } from '../edge.js';
import { surelyChargingW, usuallyChargingW } from '../planning/losses.js';
import { LONGEST_START_MS } from './readings/ramp.js';
import type { Observed } from './session.js';

/** A car that drew this share of a cap was held by it. */
const BOUND_SHARE = 0.85;
/** A charger has acted on a higher cap, and its meter shows it, after about this long. */
const CAP_ACTS_MS = 15_000;
const MOST_FORMER_CAPS = 100;

/** The most that others' profiles let this car draw. */
export function capW({ caps, steps, knowsPhases }: Observed, tMs: number): number {
  if (caps === null || caps.length === 0) return Number.POSITIVE_INFINITY;
  return cappedW(capAt(caps, tMs), knowsPhases ? steps.wattsPerLevel : 3 * NOMINAL_VOLTAGE_V, steps.isDc);
}

/** In the watts that our own limits are reckoned in, so that the two compare also while the car's phases are unknown. */
function inOurWatts(cap: Cap | undefined, { wattsPerLevel, isDc }: Steps): number {
  return cappedW(cap, wattsPerLevel, isDc);
}

/** The lowest cap that has been raised, and that the car may not have come up from yet. */
export function formerCapW({ formerCaps, steps }: Observed, tMs: number): number {
  let leastW = Number.POSITIVE_INFINITY;
  for (const { cap, untilMs } of formerCaps) if (tMs < untilMs) leastW = Math.min(leastW, inOurWatts(cap, steps));
  return leastW;
}

/** The lowest cap that the meter may show. */
export function recentCapW(observed: Observed, tMs: number): number {
  return Math.min(inOurWatts(capAt(observed.caps ?? [], tMs), observed.steps), formerCapW(observed, tMs));
}

/** Whether what the car draws may be a cap's doing, and so tells nothing of a limit at this level. */
export function isCappedUnder(observed: Observed, level: number, tMs: number): boolean {
  return recentCapW(observed, tMs) < (level - 0.25) * observed.steps.wattsPerLevel;
}

/** Whether two schedules allow the same from now on, though perhaps with other times for their changes. */
export function allowTheSame(one: readonly Cap[] | null, other: readonly Cap[] | null, nowMs: number): boolean {
  const [ones = [], others = []] = [one ?? [], other ?? []].map((caps) => [
    capAt(caps, nowMs),
    ...caps.slice(1).filter(({ fromMs }) => fromMs > nowMs),
  ]);
  return ones.length === others.length && ones.every((cap, i) => isSameCap(cap, others[i]));
}

/** For people: null also where the figure is only the charger's own rating. */
export function siteLimitW(observed: Observed, nowMs: number): number | null {
  const limitW = capW(observed, nowMs);
  const ratingW = USUAL_RATING_A * (observed.knowsPhases ? observed.steps.wattsPerLevel : 3 * NOMINAL_VOLTAGE_V);
  return Number.isFinite(limitW) && (observed.steps.isDc || limitW < 0.97 * ratingW) ? Math.round(limitW) : null;
}

/** The most that the car may be taken to reach. Of a charger that will not say, only what it drew freely is sure. */
export function reachableW(observed: Observed, nowMs: number): number {
  return Math.min(observed.peakW, observed.caps === null ? observed.freeW : capW(observed, nowMs));
}

export function leastCapW(observed: Observed, fromMs: number, untilMs: number): number {
  const changesMs = (observed.caps ?? []).map((cap) => cap.fromMs).filter((tMs) => tMs > fromMs && tMs < untilMs);
  return Math.min(...[fromMs, ...changesMs].map((tMs) => capW(observed, tMs)));
}

export function nextCapMs({ caps }: Observed, nowMs: number): number {
  return caps?.find(({ fromMs }) => fromMs > nowMs)?.fromMs ?? Number.POSITIVE_INFINITY;
}

/** Keeps the full power under the cap, and finds the car's own again when the cap rises. Whether it changed. */
export function followCap(observed: Observed, nowMs: number): boolean {
  const { steps, peakW, lastCapW, lastCap } = observed;
  const nowW = capW(observed, nowMs);
  if (nowW === lastCapW) return false;
  observed.lastCapW = nowW;
  observed.lastCap = capAt(observed.caps ?? [], nowMs);
  if (nowW > lastCapW) {
    const hadStopped = inOurWatts(lastCap, steps) < steps.floorLevel * steps.wattsPerLevel;
    const former = { cap: lastCap, untilMs: nowMs + CAP_ACTS_MS + (hadStopped ? LONGEST_START_MS : CAP_ACTS_MS) };
    observed.formerCaps = [...observed.formerCaps.filter(({ untilMs }) => untilMs > nowMs), former].slice(
      -MOST_FORMER_CAPS,
    );
  }
  if (steps.fullW > 1.03 * nowW) observed.steps = { ...steps, fullW: nowW };
  else if (nowW > 1.03 * lastCapW && steps.fullW >= BOUND_SHARE * lastCapW && observed.rating === 'rated') {
    observed.steps = { ...steps, fullW: Math.min(peakW, nowW) };
    // It has never shown what it takes beyond the old cap.
    if (BOUND_SHARE * peakW <= lastCapW) observed.rating = 'ramping';
    observed.rise.seenMs = nowMs + CAP_ACTS_MS;
  }
  return observed.steps !== steps;
}

/** The latest start, brought forward by what lower caps between it and the departure will cost. */
export function startUnderCapsMs(observed: Observed, startMs: number, departureMs: number): number {
  const { caps, steps } = observed;
  if (caps === null || caps.length < 2 || steps.fullW === 0) return startMs;
  let [lackingMs, untilMs] = [departureMs - startMs, departureMs];
  for (const { fromMs } of caps.filter((cap) => cap.fromMs < departureMs).reverse()) {
    const allowedW = Math.min(steps.fullW, capW(observed, fromMs));
    const isOff = allowedW < 0.95 * Math.min(steps.fullW, steps.floorLevel * steps.wattsPerLevel);
    const pace = isOff ? 0 : Math.max(0, surelyChargingW(allowedW)) / Math.max(1, surelyChargingW(steps.fullW));
    if (pace * (untilMs - fromMs) >= lackingMs) return Math.floor(untilMs - lackingMs / pace);
    lackingMs -= pace * (untilMs - fromMs);
    untilMs = fromMs;
  }
  return Math.floor(untilMs - lackingMs);
}

/** What would reach the battery between these times with no limit of ours. */
export function possibleWh(observed: Observed, fromMs: number, untilMs: number): number {
  let energyWh = 0;
  for (let tMs = fromMs; tMs < untilMs; tMs = nextCapMs(observed, tMs)) {
    const chargingW = Math.max(0, usuallyChargingW(Math.min(observed.peakW, capW(observed, tMs))));
    energyWh += (chargingW * (Math.min(untilMs, nextCapMs(observed, tMs)) - tMs)) / HOUR_MS;
  }
  return energyWh;
}
