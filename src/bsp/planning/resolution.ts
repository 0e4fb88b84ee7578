import { type Rulebook, toleranceW } from '../../../chaincode/rules/rulebook.js';
import { widestStepW } from '../control/steps.js';
import type { Vehicle } from '../control/vehicle.js';
import { presentRoomW } from './forecast.js';

// Cars move in whole steps, and a pause is one large step. A setpoint in the middle of one must still be in band.

/** A paused car is back about ten seconds after the response time, in which a faster bid moves by the whole tolerance. */
const FASTEST_WITH_PAUSES_BP_PER_MIN = 3_000;

/** The highest floor from which a car can be paused without leaving a hole in an upward bid. */
export function mostPausedW(vehicles: readonly Vehicle[], rulebook: Rulebook, rateBpPerMin: number): number {
  if (rateBpPerMin > FASTEST_WITH_PAUSES_BP_PER_MIN) return 0;
  return 2 * toleranceW(rulebook, Math.max(rulebook.minBidW, presentRoomW(vehicles).upW));
}

/** How near the pool can come to any setpoint: half a step of the car with the finest ones. */
export function resolutionW(vehicles: readonly Vehicle[]): number {
  const halfStepW = ({ isMovable, isProven, steps }: Vehicle): number =>
    isMovable && isProven ? widestStepW(steps) / 2 : Number.POSITIVE_INFINITY;
  return vehicles.reduce((leastW, vehicle) => Math.min(leastW, halfStepW(vehicle)), Number.POSITIVE_INFINITY);
}

/** Meters differ from one reading to the next by about this share. */
const METER_NOISE_SHARE = 0.005;

/** How far the meters alone move ΔP, at three standard deviations. P0 is a reading too, so their noise counts twice. */
export function meterNoiseW(vehicles: readonly Vehicle[]): number {
  return 3 * METER_NOISE_SHARE * Math.sqrt(2 * vehicles.reduce((sum, { expectedW }) => sum + expectedW ** 2, 0));
}
