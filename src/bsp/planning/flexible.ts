import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { drawAt, type Level, nearestLevel, type Steps } from '../control/steps.js';

/** A vehicle that would be full sooner than this at half throttle is held at its floor, to stay of use. */
const LEAST_CHARGING_MS = HOUR_MS;

export interface Need {
  readonly steps: Steps;
  readonly remainingWh: number;
  readonly departureMs: number;
}

/** Keeps room in both directions: halfway between floor and full power, or more where the departure asks for it. */
export function flexibleLevel({ steps, remainingWh, departureMs }: Need, nowMs: number): Level {
  const floorW = drawAt(steps, steps.floorLevel);
  const halfwayW = (floorW + steps.fullW) / 2;
  const evenW = (remainingWh * HOUR_MS) / Math.max(departureMs - nowMs, 1);
  const isNearlyFull = (remainingWh * HOUR_MS) / halfwayW < LEAST_CHARGING_MS;
  return nearestLevel(steps, Math.max(evenW, isNearlyFull ? floorW : halfwayW));
}
