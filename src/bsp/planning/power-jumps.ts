import type { Direction } from '../../../chaincode/rules/bid.js';
import { type Rulebook, toleranceW } from '../../../chaincode/rules/rulebook.js';
import { BASIS_POINTS, clamp, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import type { ExpectedVehicle, Member } from './cohort.js';
import { RELEASE_SLACK_MS } from './departure-guard.js';
import { usuallyChargingW } from './losses.js';

// A jump is one car that starts, stops or is released by more than the tolerance. The meters show it before the
// others can make up for it, so in a small pool it leaves the band, however well the controller works.

/** From the reading that shows a jump to the one that shows its repair. */
const REPAIR_MS = 20_000;
/** The controller's own error takes the rest of the tolerance. */
const FREE_SHARE = 0.85;
/** A car is a large part of a bid that is less than this many of it. */
const LARGE_PART = 4;
/** Rates are averaged over at least this long. */
export const LEAST_SPAN_MS = 10 * MINUTE_MS;
/** With fewer cars than this jumps are rare, and room in both directions is worth more than guarding against them. */
const CROWD = 5;
/** Hardly a car jumps by more than this. */
export const LARGE_CAR_W = 12_000;
/** Of a smaller tolerance, a car's own steps need all. */
const LEAST_LEANING_W = 1_500;
const LEAN_SHARE = 0.65;

/** Whether jumps decide what the pool can bid: bids may be small, and enough cars are known well enough. */
export function isCrowded(vehicles: readonly ExpectedVehicle[], rulebook: Rulebook): boolean {
  if (toleranceW(rulebook, rulebook.minBidW) > LARGE_CAR_W) return false;
  return vehicles.reduce((count, { expectation }) => count + (expectation?.evidence ?? 0), 0) >= CROWD;
}

/** Most jumps are cars that stop. A crowded pool therefore draws this much more than it is asked, within the tolerance. */
export function leanW(allowedW: number): number {
  return allowedW >= LEAST_LEANING_W && allowedW <= LARGE_CAR_W ? LEAN_SHARE * allowedW : 0;
}

export interface Exposure {
  readonly rulebook: Rulebook;
  readonly ispStartMs: number;
  /** The largest bid that a running activation has drawn on, which sets its tolerance. */
  readonly drawnSizeW: number;
  readonly isCrowded: boolean;
}

/** The chance that jumps fail an ISP in which this bid is activated in full. */
export function jumpRisk(members: readonly Member[], exposure: Exposure, direction: Direction, sizeW: number): number {
  const { rulebook, ispStartMs, drawnSizeW } = exposure;
  const { ispMs, passBp } = rulebook;
  const allowedW = toleranceW(rulebook, Math.max(sizeW, drawnSizeW));
  const leaningW = exposure.isCrowded ? leanW(allowedW) : 0;
  const [harmlessRiseW, harmlessFallW] = [FREE_SHARE * allowedW - leaningW, FREE_SHARE * allowedW + leaningW];
  const spanMs = Math.max(ispMs, LEAST_SPAN_MS);
  // A car that is much of the bid takes longer to make up for, or cannot be.
  const costOf = (jumpW: number): number => clamp((LARGE_PART * jumpW) / sizeW, 1, LARGE_PART);
  let [jumps, leftW] = [0, direction === 'down' ? sizeW : 0];
  for (const member of members) {
    const { isExpected, leastW, mostW, fullW } = member;
    const releasedInMs = member.releaseMs - RELEASE_SLACK_MS - ispStartMs;
    const plannedW = releasedInMs < 0 ? fullW : member.plannedW(ispStartMs);
    const drawW = plannedW + (isExpected ? 0 : clamp(mostW - plannedW, 0, leftW));
    // Downward, those who are about to be released have had their power first.
    const beforeReleaseW = Math.min(mostW, leastW + leftW);
    leftW -= drawW - plannedW;
    if (fullW <= harmlessRiseW) continue;
    const [here, stillHere] = [member.presence(ispStartMs), member.presence(ispStartMs + spanMs)];
    if (isExpected) jumps += (costOf(fullW) * Math.max(0, stillHere - here) * ispMs) / spanMs;
    if (isExpected || here === 0) continue;
    const lasts = (stillHere / here) * member.chanceToTake((usuallyChargingW(drawW) * spanMs) / HOUR_MS);
    const endings = (-Math.log(Math.max(lasts, 0.05)) * ispMs) / spanMs;
    if (drawW > harmlessFallW) jumps += costOf(drawW) * member.evidence * here * endings;
    if (releasedInMs < ispMs + RELEASE_SLACK_MS / 2 && fullW - beforeReleaseW > harmlessRiseW)
      jumps += member.evidence * here;
  }
  return chanceOfMoreThan(Math.floor(((1 - passBp / BASIS_POINTS) * ispMs) / REPAIR_MS), jumps);
}

/** By Poisson's law. */
function chanceOfMoreThan(count: number, expected: number): number {
  let [chance, term] = [1, Math.exp(-expected)];
  for (let n = 0; n <= count; n++) {
    chance -= term;
    term *= expected / (n + 1);
  }
  return chance;
}
