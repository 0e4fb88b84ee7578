import type { Vehicle } from '../control/vehicle.js';
import { plannedW } from './room.js';

/** What the pool would draw a minute from now with no activation. It is given no setpoint, so it cannot lean on one. */
export function forecastDrawW(vehicles: readonly Vehicle[]): number {
  return Math.round(vehicles.reduce((sumW, vehicle) => sumW + plannedW(vehicle), 0));
}
