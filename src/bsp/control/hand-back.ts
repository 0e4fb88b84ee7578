import { drawAt, type Level, nearestLevel } from './steps.js';
import { levelOf, type Vehicle } from './vehicle.js';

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
  let unseenW = movable.reduce((sumW, vehicle) => sumW + vehicle.unseenW, 0);
  const astray = movable.filter(isOffPlan).sort((a, b) => a.latestStartMs - b.latestStartMs);
  for (const vehicle of astray) {
    const { steps, expectedW, planLevel } = vehicle;
    const changeW = drawAt(steps, planLevel) - expectedW;
    const isPaced = pace.isBidNear || vehicle.isActivated;
    if (!isPaced || unseenW + Math.abs(changeW) <= pace.maxUnseenW) {
      levels.set(vehicle, planLevel);
      if (isPaced) unseenW += Math.abs(changeW);
    } else if (unseenW === 0) {
      // In a small pool one vehicle's whole move is too much, so it goes in parts.
      const partW = Math.sign(changeW) * Math.max(pace.maxUnseenW, steps.wattsPerLevel);
      levels.set(vehicle, nearestLevel(steps, expectedW + partW));
      unseenW = Math.abs(partW);
    }
  }
  return levels;
}

function isOffPlan(vehicle: Vehicle): boolean {
  const { steps, planLevel, unseenW, isActivated } = vehicle;
  if (unseenW > 0 || levelOf(vehicle) === planLevel) return false;
  const apartW = Math.abs(drawAt(steps, planLevel) - drawAt(steps, levelOf(vehicle)));
  return isActivated || planLevel === null || apartW > PLAN_DEADBAND_LEVELS * steps.wattsPerLevel;
}
