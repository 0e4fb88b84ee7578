import { drawAt, isStop, type Level, nearestLevel, PAUSE } from './steps.js';
import { dischargeWithinPlan, levelOf, type Vehicle } from './vehicle.js';

export interface Pace {
  /** The most change that may be under way, unseen on the meters, at one time. */
  readonly maxUnseenW: number;
  /** With a bid near, every change of the pool could spoil a P0, so new arrivals wait their turn too. */
  readonly isBidNear: boolean;
}

/** A plan that moves by less than this many levels is not worth a command. */
const PLAN_DEADBAND_LEVELS = 1.5;

/** Brings vehicles back to their plan a few at a time, so that the end of an activation makes no new peak. */
export function handBack<V extends Vehicle>(movable: readonly V[], pace: Pace): Map<V, Level> {
  const levels = new Map<V, Level>();
  const changeOf = (vehicle: V): number => drawAt(vehicle.steps, vehicle.planLevel) - vehicle.expectedW;
  const paced: V[] = [];
  for (const vehicle of movable.filter(isOffPlan)) {
    if (pace.isBidNear || vehicle.isActivated) paced.push(vehicle);
    else levels.set(vehicle, vehicle.planLevel);
  }
  // Taken from the end: least slack gets power back first, and most slack gives it up first.
  const rising = paced.filter((vehicle) => changeOf(vehicle) > 0).sort((a, b) => b.releaseMs - a.releaseMs);
  const falling = paced.filter((vehicle) => changeOf(vehicle) <= 0).sort((a, b) => a.releaseMs - b.releaseMs);
  let unseenW = movable.reduce((sumW, vehicle) => sumW + vehicle.unseenW, 0);
  let gapW = paced.reduce((sumW, vehicle) => sumW + changeOf(vehicle), 0);
  for (;;) {
    // Always towards the plan's total, so that the pool does not swing past it and back.
    const vehicle = gapW > 0 ? (rising.pop() ?? falling.pop()) : (falling.pop() ?? rising.pop());
    if (vehicle === undefined) return levels;
    const changeW = changeOf(vehicle);
    if (unseenW + Math.abs(changeW) > pace.maxUnseenW) {
      // In a small pool one vehicle's whole move is too much, so it goes in parts.
      const partW = Math.sign(changeW) * Math.max(pace.maxUnseenW, vehicle.steps.wattsPerLevel);
      const goalW = vehicle.expectedW + partW;
      const part =
        goalW < 0 && isStop(vehicle.planLevel)
          ? dischargeWithinPlan(vehicle, -goalW)
          : nearestLevel(vehicle.steps, goalW);
      if (unseenW === 0)
        levels.set(
          vehicle,
          part === levelOf(vehicle) || (vehicle.isTurned && !isStop(part)) ? vehicle.planLevel : part,
        );
      return levels;
    }
    levels.set(vehicle, vehicle.planLevel);
    unseenW += Math.abs(changeW);
    gapW -= changeW;
  }
}

export function isOffPlan(vehicle: Vehicle): boolean {
  const { steps, planLevel, unseenW, isActivated } = vehicle;
  if (unseenW > 0 || vehicle.isResting || levelOf(vehicle) === planLevel) return false;
  if (planLevel === PAUSE || levelOf(vehicle) === PAUSE || isStop(planLevel) !== isStop(levelOf(vehicle))) return true;
  const apartW = Math.abs(drawAt(steps, planLevel) - drawAt(steps, levelOf(vehicle)));
  const isAtAnEnd = planLevel === null || planLevel === steps.floorLevel;
  return isActivated || isAtAnEnd || apartW > PLAN_DEADBAND_LEVELS * steps.wattsPerLevel;
}
