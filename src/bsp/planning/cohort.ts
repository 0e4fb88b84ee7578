import { HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { drawAt, mostUnderW, PAUSE } from '../control/steps.js';
import { levelOf, type Vehicle } from '../control/vehicle.js';
import { latestStartMs, RELEASE_SLACK_MS } from './departure-guard.js';
import { plannedW } from './forecast.js';
import type { History, PastSession } from './history.js';

export const SLOT_MS = 15 * MINUTE_MS;

/** A vehicle that is here, or one that past days lead us to expect, as bid sizing sees it. */
export interface Member {
  readonly isExpected: boolean;
  readonly energyWh: number;
  readonly leastW: number;
  readonly mostW: number;
  readonly fullW: number;
  /** With more energy than this left at `tMs`, the guard takes it to full power. */
  forcedAboveWh(tMs: number): number;
  plannedW(tMs: number): number;
  /** How much of it to count at `tMs`, from 0 to 1. */
  presence(tMs: number): number;
}

/** Least slack first, the order in which the controller hands out power. */
export function cohortOf(
  vehicles: readonly Vehicle[],
  history: History,
  nowMs: number,
  untilMs: number,
  barredAreas: ReadonlySet<string | null> = new Set(),
): Member[] {
  const movable = vehicles.filter((vehicle) => vehicle.isMovable);
  const sum = (part: (vehicle: Vehicle) => number): number =>
    movable.reduce((total, vehicle) => total + part(vehicle), 0);
  const rangeW = sum(({ steps }) => steps.fullW - drawAt(steps, steps.floorLevel));
  const plannedShare =
    rangeW > 0 ? sum((vehicle) => plannedW(vehicle) - drawAt(vehicle.steps, vehicle.steps.floorLevel)) / rangeW : 1;
  // Arrivals are taken to spread over the areas as the cars that are here do.
  const freeShare = 1 - sum(({ areaId }) => Number(barredAreas.has(areaId))) / Math.max(1, movable.length);
  const { sessions, weight } = history.arrivalsLike(nowMs, untilMs);
  const present = vehicles.filter(({ steps, expectedW }) => Math.max(steps.fullW, expectedW) > 0);
  return [
    ...present.map((vehicle) => new PresentMember(vehicle, history, nowMs, barredAreas.has(vehicle.areaId))),
    ...sessions.map((past) => new ExpectedMember(past, weight, plannedShare, freeShare)),
  ].sort((a, b) => a.startMs - b.startMs);
}

// Classes, since sizing asks each member dozens of times, and a closure is far slower to call than a method.
abstract class GuardedMember {
  constructor(
    readonly energyWh: number,
    readonly startMs: number,
    private readonly guardW: number,
  ) {}

  forcedAboveWh(tMs: number): number {
    return this.energyWh + (this.guardW * (this.startMs - RELEASE_SLACK_MS - tMs)) / HOUR_MS;
  }
}

class PresentMember extends GuardedMember implements Member {
  readonly isExpected = false;
  readonly leastW: number;
  readonly mostW: number;
  readonly fullW: number;
  private readonly nowW: number;
  private readonly departureMs: number;
  private readonly scheduleW: Vehicle['scheduleW'];

  constructor(
    vehicle: Vehicle,
    private readonly history: History,
    private readonly nowMs: number,
    isBarred: boolean,
  ) {
    super(vehicle.remainingWh, vehicle.latestStartMs, vehicle.steps.fullW);
    const { steps, isMovable, isProven, ceilingW } = vehicle;
    this.nowW = plannedW(vehicle);
    // Only a charger that has shown that it follows is counted on to move. A car's second pause is kept in reserve.
    const isSteered = isMovable && isProven && !isBarred;
    const heldW = isMovable && !isBarred ? vehicle.expectedW : this.nowW;
    const canPause = vehicle.mayPause && (vehicle.pauses === 0 || levelOf(vehicle) === PAUSE);
    const floorW = canPause || (levelOf(vehicle) === PAUSE && this.nowW === 0) ? 0 : drawAt(steps, steps.floorLevel);
    this.leastW = isSteered ? floorW : heldW;
    this.mostW = isSteered ? mostUnderW(steps, ceilingW) : heldW;
    this.fullW = isMovable ? steps.fullW : this.nowW;
    this.departureMs = vehicle.departureMs;
    this.scheduleW = isMovable ? vehicle.scheduleW : null;
  }

  plannedW(tMs: number): number {
    return this.scheduleW?.[Math.floor(tMs / SLOT_MS) - Math.floor(this.nowMs / SLOT_MS)] ?? this.nowW;
  }

  presence(tMs: number): number {
    return this.history.chanceToStay(this.departureMs, this.nowMs, tMs);
  }
}

class ExpectedMember extends GuardedMember implements Member {
  readonly isExpected = true;
  readonly leastW: number;
  readonly mostW: number;
  readonly fullW: number;
  private readonly usualW: number;

  constructor(
    private readonly past: PastSession,
    private readonly weight: number,
    plannedShare: number,
    freeShare: number,
  ) {
    super(past.energyWh, latestStartMs(past.statedDepartureMs, past.energyWh, past.fullW), past.fullW);
    const { floorW, fullW } = past;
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
}
