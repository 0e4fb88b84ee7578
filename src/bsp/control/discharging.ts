import { isDischarge, isStop, type Level, PAUSE } from './steps.js';
import {
  dischargeLevelOf,
  dischargeWithinPlan,
  levelOf,
  mostDischargeW,
  plannedStopLevel,
  type Vehicle,
} from './vehicle.js';

/** A discharge is ended by a command with this much of its time left. */
export const LAST_MS = 45_000;
/** About what a car takes to start one. */
const HANDOVER_MS = 30_000;

/** Picks a level that moves the vehicle's draw, now `drawW`, by about `changeW`. */
export type Move = (vehicle: Vehicle, drawW: number, changeW: number) => Level;

export const discharge: Move = (vehicle, drawW, changeW) => dischargeLevelOf(vehicle, -(drawW + changeW));

/** As far as the plan stops or discharges the car anyway. */
export const stopAsPlanned: Move = (vehicle, drawW, changeW) =>
  isStop(vehicle.planLevel) ? dischargeWithinPlan(vehicle, -(drawW + changeW)) : levelOf(vehicle);

export const undoDischarge: Move = (vehicle, drawW, changeW) =>
  Math.min(plannedStopLevel(vehicle), dischargeLevelOf(vehicle, -(drawW + changeW)));

export function isDischargingOffPlan(vehicle: Vehicle): boolean {
  return (levelOf(vehicle) ?? PAUSE) < plannedStopLevel(vehicle);
}

/** Its discharge ends so soon that another car has to be started now, to take over without a dip. */
export function isHandingOver(vehicle: Vehicle, nowMs: number): boolean {
  return isDischargingOffPlan(vehicle) && (vehicle.discharge?.untilMs ?? 0) - nowMs < LAST_MS + HANDOVER_MS;
}

/**
 * Those that discharge already go on, and then those that have not charged since they last did, so that few batteries
 * turn round. Among the rest, the least used and then those with most to give come first.
 */
export function dischargeOrder(vehicles: readonly Vehicle[]): number[] {
  return vehicles
    .flatMap((vehicle, index) => {
      const { discharge: allowed, isTurned } = vehicle;
      if (allowed === null) return [];
      const rank = isDischarge(levelOf(vehicle)) ? 0 : isTurned ? 1 : 2;
      return { index, rank, turnsLeft: allowed.turnsLeft, powerW: mostDischargeW(vehicle), untilMs: allowed.untilMs };
    })
    .sort((a, b) => a.rank - b.rank || b.turnsLeft - a.turnsLeft || b.untilMs - a.untilMs || b.powerW - a.powerW)
    .map(({ index }) => index);
}

/** Those that have yet to start are called off first, and then those that would have to stop soonest. */
export function undoOrder(vehicles: readonly Vehicle[]): number[] {
  return vehicles
    .flatMap((vehicle, index) =>
      isDischarge(levelOf(vehicle))
        ? { index, hasStarted: Number(vehicle.unseenW === 0), untilMs: vehicle.discharge?.untilMs ?? 0 }
        : [],
    )
    .sort((a, b) => a.hasStarted - b.hasStarted || a.untilMs - b.untilMs)
    .map(({ index }) => index);
}
