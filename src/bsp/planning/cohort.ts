import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { drawAt, mostUnderW, PAUSE } from '../control/steps.js';
import { levelOf, type Vehicle } from '../control/vehicle.js';
import { latestStartMs } from './departure-guard.js';
import type { Expectation } from './expectation.js';
import { plannedW } from './forecast.js';
import type { History } from './history.js';
import { type PastSession, spareMs } from './past-session.js';

export const SLOT_MS = 15 * MINUTE_MS;
/** An arrival under a standing wish is expected to be held for this share of the time that it turned out to have. */
const HELD_SHARE_OF_SPARE = 0.2;

/** A vehicle with what is expected of it. */
export interface ExpectedVehicle extends Vehicle {
  readonly expectation: Expectation | null;
  /** In the battery, at the usual losses. */
  readonly chargedWh: number;
  /** It has stopped by itself before, so it will take just what it lacks. */
  readonly hasBeenFull: boolean;
}

/** A vehicle that is here, or one that past days lead us to expect, as bid sizing sees it. */
export interface Member {
  readonly isExpected: boolean;
  /** How far its chances rest on sessions that were seen, from 0 to 1. */
  readonly evidence: number;
  readonly leastW: number;
  readonly mostW: number;
  readonly fullW: number;
  /** It goes to full power then, unless it has charged meanwhile. */
  readonly releaseMs: number;
  plannedW(tMs: number): number;
  /** How much of it to count at `tMs`, from 0 to 1. */
  presence(tMs: number): number;
  /** That its battery takes this much more than it has now. */
  chanceToTake(moreWh: number): number;
}

export interface Terms {
  readonly barredAreas: ReadonlySet<string | null>;
  /** The pause of a car with a higher floor is not counted as room. */
  readonly mostPausedW: number;
}

/** Least slack first, the order in which the controller hands out power. */
export function cohortOf(
  vehicles: readonly ExpectedVehicle[],
  history: History,
  nowMs: number,
  untilMs: number,
  terms: Terms,
): Member[] {
  const movable = vehicles.filter((vehicle) => vehicle.isMovable && vehicle.steps.fullW > 0);
  const sum = (part: (vehicle: Vehicle) => number): number =>
    movable.reduce((total, vehicle) => total + part(vehicle), 0);
  const rangeW = sum(({ steps }) => steps.fullW - drawAt(steps, steps.floorLevel));
  const plannedShare =
    rangeW > 0
      ? sum((vehicle) => Math.max(0, plannedW(vehicle)) - drawAt(vehicle.steps, vehicle.steps.floorLevel)) / rangeW
      : 1;
  // Arrivals are taken to spread over the areas as the cars that are here do.
  const freeShare = 1 - sum(({ areaId }) => Number(terms.barredAreas.has(areaId))) / Math.max(1, movable.length);
  const { sessions, weight } = history.arrivalsLike(nowMs, untilMs);
  const present = vehicles.flatMap((vehicle) =>
    vehicle.expectation && (vehicle.isMovable || vehicle.expectedW !== 0)
      ? new PresentMember(vehicle, vehicle.expectation, nowMs, terms)
      : [],
  );
  return [...present, ...sessions.map((past) => new ExpectedMember(past, weight, plannedShare, freeShare))].sort(
    (a, b) => a.releaseMs - b.releaseMs,
  );
}

// Classes, since sizing asks each member dozens of times, and a closure is far slower to call than a method.
class PresentMember implements Member {
  readonly isExpected = false;
  readonly evidence: number;
  readonly leastW: number;
  readonly mostW: number;
  readonly fullW: number;
  readonly releaseMs: number;
  private readonly nowW: number;
  private readonly chargedWh: number;
  private readonly weightNow: number;
  private readonly lackingWh: number | null;
  private readonly scheduleW: Vehicle['scheduleW'];

  constructor(
    vehicle: ExpectedVehicle,
    private readonly expectation: Expectation,
    private readonly nowMs: number,
    { barredAreas, mostPausedW }: Terms,
  ) {
    const { steps, isMovable, isProven, ceilingW } = vehicle;
    const isBarred = barredAreas.has(vehicle.areaId);
    this.nowW = plannedW(vehicle);
    // Only a charger that has shown that it follows is counted on to move. A car's second pause is kept in reserve.
    const isSteered = isMovable && isProven && !isBarred;
    const heldW = isMovable && !isBarred ? vehicle.expectedW : this.nowW;
    const canPause =
      drawAt(steps, steps.floorLevel) <= mostPausedW &&
      vehicle.mayPause &&
      (vehicle.pauses === 0 || levelOf(vehicle) === PAUSE);
    const floorW = canPause || (levelOf(vehicle) === PAUSE && this.nowW === 0) ? 0 : drawAt(steps, steps.floorLevel);
    this.leastW = isSteered ? (vehicle.isTurned ? 0 : floorW) : heldW;
    this.mostW = isSteered ? mostUnderW(steps, ceilingW) : heldW;
    this.fullW = isMovable ? steps.fullW : this.nowW;
    this.releaseMs = vehicle.releaseMs;
    this.evidence = expectation.evidence;
    this.chargedWh = vehicle.chargedWh;
    this.weightNow = expectation.energy.weightAbove(vehicle.chargedWh);
    this.lackingWh = vehicle.hasBeenFull ? vehicle.likelyWh : null;
    this.scheduleW = isMovable ? vehicle.scheduleW : null;
  }

  plannedW(tMs: number): number {
    return this.scheduleW?.[Math.floor(tMs / SLOT_MS) - Math.floor(this.nowMs / SLOT_MS)] ?? this.nowW;
  }

  presence(tMs: number): number {
    return this.expectation.chanceToStay(this.nowMs, tMs);
  }

  chanceToTake(moreWh: number): number {
    if (this.lackingWh !== null) return moreWh < this.lackingWh || this.nowW < 0 ? 1 : 0;
    return this.expectation.energy.weightAbove(this.chargedWh + moreWh) / this.weightNow;
  }
}

export class ExpectedMember implements Member {
  readonly isExpected = true;
  readonly evidence = 1;
  readonly leastW: number;
  readonly mostW: number;
  readonly fullW: number;
  readonly releaseMs: number;
  private readonly usualW: number;

  constructor(
    private readonly past: PastSession,
    private readonly weight: number,
    plannedShare: number,
    freeShare: number,
  ) {
    const { floorW, fullW, pluggedMs, statedDepartureMs, wishedWh, isStanding } = past;
    const heldUntilMs = isStanding ? pluggedMs + HELD_SHARE_OF_SPARE * spareMs(past) : Number.POSITIVE_INFINITY;
    this.releaseMs = Math.min(latestStartMs(statedDepartureMs, wishedWh, fullW), heldUntilMs);
    this.usualW = Math.max(0, floorW + plannedShare * (fullW - floorW));
    this.leastW = this.usualW - freeShare * Math.max(0, this.usualW - floorW);
    this.mostW = this.usualW + freeShare * (fullW - this.usualW);
    this.fullW = fullW;
  }

  plannedW(): number {
    return this.usualW;
  }

  presence(tMs: number): number {
    return this.past.pluggedMs <= tMs && tMs < this.past.leftMs ? this.weight : 0;
  }

  chanceToTake(moreWh: number): number {
    return moreWh < (this.past.takenWh ?? this.past.wishedWh) ? 1 : 0;
  }
}
