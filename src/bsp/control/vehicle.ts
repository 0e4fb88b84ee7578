import type { Limit } from '../edge.js';
import { type DischargeRange, dischargeLevel, type Level, PAUSE, type Steps } from './steps.js';

/**
 * How a car stands after a pause. `resuming`: the pause has ended, and it has not been seen to draw again. `asleep`: it
 * did not, and needs a wake-up. `waking`: that is under way, and must not be cut short.
 */
export type Wake = 'awake' | 'resuming' | 'asleep' | 'waking';

/** How far a car may be discharged from now on. */
export interface Dischargeable extends DischargeRange {
  /** At `mostW`: how long the driver's consent lasts, and when either that or the time for a refill runs out. */
  readonly lastsMs: number;
  readonly untilMs: number;
  /** The time of charging that makes up for each ms at `mostW`. */
  readonly refillPerMs: number;
  /** At the meter, of what the driver allows in this session. */
  readonly allowedWh: number;
  /** How often it may yet turn from charging to discharging. */
  readonly turnsLeft: number;
}

/** What planning and control need to know of a session that counts in the pool. */
export interface Vehicle {
  /** As measured, or as far as it will have come in a moment while it starts or answers a command. */
  readonly expectedW: number;
  /** What it has been allowed beyond that, and will take once it has started and ramped up. */
  readonly comingW: number;
  /** The size of the commanded change that has not yet shown on the meter. */
  readonly unseenW: number;
  readonly steps: Steps;
  readonly limit: Limit | null;
  /** The charger may have lost our last command. */
  readonly needsResend: boolean;
  /** False when it is sure to need no command for a while, unless the goal asks for one. */
  readonly needsUpkeep: boolean;
  /** A command can reach the charger now. */
  readonly isReachable: boolean;
  /** It had a command a moment ago, and gets no new level yet. */
  readonly isResting: boolean;
  /** Its charger has used half of today's writes. */
  readonly isWorn: boolean;
  readonly wake: Wake;
  /** It may be held below full power. */
  readonly isMovable: boolean;
  /** A DSO keeps it out of activations. It stays on its plan, since full power could be the very thing to avoid. */
  readonly isRestricted: boolean;
  readonly areaId: string | null;
  /** Its charger has been seen to follow a limit. */
  readonly isProven: boolean;
  /** A pause is allowed, and its charger has been seen to come back from one. */
  readonly mayPause: boolean;
  readonly longestLimitMs: number;
  /** How often it has been paused. */
  readonly pauses: number;
  /** It was moved for a setpoint and is not yet back on its plan. */
  readonly isActivated: boolean;
  readonly departureMs: number;
  /** What the battery may still lack of the promise, and the part of that which it will probably take. */
  readonly remainingWh: number;
  readonly likelyWh: number;
  /** From this time on it needs full power to keep the driver's promise. */
  readonly latestStartMs: number;
  /** It gets full power from this time on: the latest start, or sooner where its driver tends to leave sooner. */
  readonly releaseMs: number;
  readonly planLevel: Level;
  /** Its planned power in this slot and the next few; null until it is planned. */
  readonly scheduleW: readonly number[] | null;
  /** Its share of its area's limit. */
  readonly ceilingW: number;
  /** Null while it may not be discharged. */
  readonly discharge: Dischargeable | null;
  /** Its share of its area's export limit. */
  readonly dischargeCeilingW: number;
  /** It is discharging, or rests after that. Its plan does not charge it meanwhile. */
  readonly isTurned: boolean;
}

export interface Command<V extends Vehicle = Vehicle> {
  readonly vehicle: V;
  readonly level: Level;
  readonly untilMs: number;
  readonly reason: 'release' | 'renewal' | 'setpoint' | 'plan' | 'wake-up' | 'test';
}

export function levelOf(vehicle: Vehicle): Level {
  return vehicle.limit?.level ?? null;
}

/** The level for discharging about `powerW`, within all that is allowed; a pause where that is nothing. */
export function dischargeLevelOf({ steps, discharge, dischargeCeilingW }: Vehicle, powerW: number): number {
  if (discharge === null) return PAUSE;
  const range = { leastW: discharge.leastW, mostW: Math.min(discharge.mostW, dischargeCeilingW) };
  return dischargeLevel(steps, range, powerW);
}

export function mostDischargeW(vehicle: Vehicle): number {
  return 0 - dischargeLevelOf(vehicle, Number.POSITIVE_INFINITY) * vehicle.steps.wattsPerLevel;
}

/** Where a discharge for a setpoint ends: at a pause, unless the plan itself discharges. */
export function plannedStopLevel({ planLevel }: Vehicle): number {
  return Math.min(planLevel ?? PAUSE, PAUSE);
}

/** The level for discharging about `powerW`, but no more than the plan does. */
export function dischargeWithinPlan(vehicle: Vehicle, powerW: number): number {
  return Math.max(plannedStopLevel(vehicle), dischargeLevelOf(vehicle, powerW));
}
