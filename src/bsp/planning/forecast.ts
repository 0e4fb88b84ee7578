import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { drawAt, mostUnderW } from '../control/steps.js';
import type { Vehicle } from '../control/vehicle.js';
import { RELEASE_SLACK_MS } from './departure-guard.js';

/** What the vehicle draws when no setpoint moves it. */
export function plannedW(vehicle: Vehicle): number {
  return vehicle.isMovable ? drawAt(vehicle.steps, vehicle.planLevel) : vehicle.expectedW;
}

/** What the pool would draw at `tMs`, shortly from now, with no activation. It is given no setpoint, so it cannot lean on one. */
export function forecastDrawW(vehicles: readonly Vehicle[], nowMs: number, tMs: number): number {
  const hours = (tMs - nowMs) / HOUR_MS;
  let sumW = 0;
  for (const vehicle of vehicles) {
    const isForced = vehicle.isMovable && vehicle.latestStartMs - RELEASE_SLACK_MS <= tMs;
    const drawW = isForced ? vehicle.steps.fullW : plannedW(vehicle);
    const isFullByThen = vehicle.remainingWh > 0 && vehicle.remainingWh < drawW * hours;
    if (!isFullByThen) sumW += drawW;
  }
  return Math.round(sumW);
}

/** How far the pool can move from its plan at this moment, by throttling chargers that have proved themselves. */
export function presentRoomW(vehicles: readonly Vehicle[]): { upW: number; downW: number } {
  const steered = vehicles.filter(({ isMovable, isProven, isRestricted }) => isMovable && isProven && !isRestricted);
  const sum = (part: (vehicle: Vehicle) => number): number =>
    Math.round(steered.reduce((sumW, vehicle) => sumW + Math.max(0, part(vehicle)), 0));
  return {
    upW: sum((vehicle) => plannedW(vehicle) - drawAt(vehicle.steps, vehicle.steps.floorLevel)),
    downW: sum((vehicle) => mostUnderW(vehicle.steps, vehicle.ceilingW) - plannedW(vehicle)),
  };
}
