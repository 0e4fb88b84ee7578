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
    ...present.map((vehicle) => ({
      startMs: vehicle.latestStartMs,
      member: presentMember(vehicle, history, nowMs, barredAreas.has(vehicle.areaId)),
    })),
    ...sessions.map((past) => ({
      startMs: latestStartMs(past.statedDepartureMs, past.energyWh, past.fullW),
      member: expectedMember(past, weight, plannedShare, freeShare),
    })),
  ]
    .sort((a, b) => a.startMs - b.startMs)
    .map(({ member }) => member);
}

function guardOf(startMs: number, energyWh: number, fullW: number): Member['forcedAboveWh'] {
  return (tMs) => energyWh + (fullW * (startMs - RELEASE_SLACK_MS - tMs)) / HOUR_MS;
}

function presentMember(vehicle: Vehicle, history: History, nowMs: number, isBarred: boolean): Member {
  const { steps, isMovable, isProven, remainingWh, departureMs, scheduleW, ceilingW } = vehicle;
  const nowW = plannedW(vehicle);
  // Only a charger that has shown that it follows is counted on to move. A car's second pause is kept in reserve.
  const isSteered = isMovable && isProven && !isBarred;
  const heldW = isMovable && !isBarred ? vehicle.expectedW : nowW;
  const canPause = vehicle.mayPause && (vehicle.pauses === 0 || levelOf(vehicle) === PAUSE);
  const floorW = canPause || (levelOf(vehicle) === PAUSE && nowW === 0) ? 0 : drawAt(steps, steps.floorLevel);
  const firstSlot = Math.floor(nowMs / SLOT_MS);
  return {
    isExpected: false,
    energyWh: remainingWh,
    leastW: isSteered ? floorW : heldW,
    mostW: isSteered ? mostUnderW(steps, ceilingW) : heldW,
    fullW: isMovable ? steps.fullW : nowW,
    forcedAboveWh: guardOf(vehicle.latestStartMs, remainingWh, steps.fullW),
    plannedW: (tMs) => (isMovable ? (scheduleW?.[Math.floor(tMs / SLOT_MS) - firstSlot] ?? nowW) : nowW),
    presence: (tMs) => history.chanceToStay(departureMs, nowMs, tMs),
  };
}

function expectedMember(past: PastSession, weight: number, plannedShare: number, freeShare: number): Member {
  const { pluggedMs, leftMs, statedDepartureMs, energyWh, floorW, fullW } = past;
  const usualW = Math.max(0, floorW + plannedShare * (fullW - floorW));
  return {
    isExpected: true,
    energyWh,
    leastW: usualW - freeShare * Math.max(0, usualW - floorW),
    mostW: usualW + freeShare * (fullW - usualW),
    fullW,
    forcedAboveWh: guardOf(latestStartMs(statedDepartureMs, energyWh, fullW), energyWh, fullW),
    plannedW: () => usualW,
    presence: (tMs) => (pluggedMs <= tMs && tMs < leftMs ? weight : 0),
  };
}
