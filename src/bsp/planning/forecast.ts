import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { drawAt, mostUnderW } from '../control/steps.js';
import { mostDischargeW, type Vehicle } from '../control/vehicle.js';
import { RELEASE_SLACK_MS } from './departure-guard.js';
import type { History } from './history.js';

const ARRIVALS_OVER_MS = 15 * MINUTE_MS;

/** From a car that stops to the others' answer: half a meter's interval, a sample, and a charger's reaction. */
export const UNANSWERED_MS = 14_000;

export interface Forecastable extends Vehicle {
  /** The chance that it fills up or leaves. */
  readonly endingPerMs: number;
}

/** What the vehicle draws when no setpoint moves it. */
export function plannedW(vehicle: Vehicle): number {
  return vehicle.isMovable ? drawAt(vehicle.steps, vehicle.planLevel) : vehicle.expectedW + vehicle.comingW;
}

/** What the pool would draw at `tMs`, shortly from now, with no activation. It is given no setpoint, so it cannot lean on one. */
export function forecastDrawW(vehicles: readonly Forecastable[], nowMs: number, tMs: number): number {
  let sumW = 0;
  for (const vehicle of vehicles) {
    const isForced = vehicle.isMovable && vehicle.releaseMs - RELEASE_SLACK_MS <= tMs;
    const drawW = isForced ? vehicle.steps.fullW : plannedW(vehicle);
    sumW += drawW * Math.max(0, 1 - vehicle.endingPerMs * (tMs - nowMs));
  }
  return Math.round(sumW);
}

/** By how much the pool draws less than its meters say, by the time that a command acts, since cars keep stopping. */
export function unseenEndingsW(vehicles: readonly Forecastable[]): number {
  return UNANSWERED_MS * vehicles.reduce((sumW, { expectedW, endingPerMs }) => sumW + expectedW * endingPerMs, 0);
}

/** What the cars that come within `durationMs` will add, going by the next quarter of an hour on earlier days. */
export function arrivingW(history: History, nowMs: number, durationMs: number): number {
  const { sessions, weight } = history.arrivalsLike(nowMs, nowMs + ARRIVALS_OVER_MS);
  const halfwayW = sessions.reduce((sumW, { floorW, fullW }) => sumW + (floorW + fullW) / 2, 0);
  return (weight * halfwayW * durationMs) / ARRIVALS_OVER_MS;
}

/** How far the pool can move from its plan at this moment, by throttling or discharging at chargers that have proved themselves. */
export function presentRoomW(vehicles: readonly Vehicle[]): { upW: number; downW: number; dischargeW: number } {
  const steered = vehicles.filter(({ isMovable, isProven, isRestricted }) => isMovable && isProven && !isRestricted);
  const sum = (part: (vehicle: Vehicle) => number): number =>
    Math.round(steered.reduce((sumW, vehicle) => sumW + Math.max(0, part(vehicle)), 0));
  return {
    upW: sum((vehicle) => plannedW(vehicle) - drawAt(vehicle.steps, vehicle.steps.floorLevel)),
    downW: sum((vehicle) => mostUnderW(vehicle.steps, vehicle.ceilingW) - plannedW(vehicle)),
    dischargeW: sum((vehicle) => mostDischargeW(vehicle) + Math.min(0, plannedW(vehicle))),
  };
}
