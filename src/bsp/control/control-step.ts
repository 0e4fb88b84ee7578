import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { isDischargingOffPlan, isHandingOver } from './discharging.js';
import { handBack, isOffPlan, type Pace } from './hand-back.js';
import { drawAt, isDischarge, isStop, type Level, PAUSE } from './steps.js';
import { closeGap } from './tracking.js';
import { type Command, dischargeLevelOf, levelOf, plannedStopLevel, type Vehicle } from './vehicle.js';

/** No limit lasts longer, so a dead gateway throttles no one for long. */
export const MAX_LIMIT_MS = 120 * MINUTE_MS;
/** For a charger that has not been seen to let a limit expire. */
export const SHORT_LIMIT_MS = 10 * MINUTE_MS;
/** No discharge lasts longer unless it is renewed. */
export const MAX_DISCHARGE_MS = 5 * MINUTE_MS;
/** A discharge that may run on is renewed with this much left, whatever that gains. */
const LAST_RENEWAL_MS = 30_000;
/** OCPP has no wake-up. A brief stop, which ends by itself, makes the charger signal to the car anew. */
export const WAKE_UP_MS = 15_000;
/** A limit is renewed when it has less than this to run, and can be made that much longer. */
const RENEWAL_MS = 2 * MINUTE_MS;
/** The controller acts on an error above this share of the tolerance. */
export const DEADBAND_SHARE = 0.35;
/** Of the deadband: what a move past the goal must gain. */
const MARGIN_SHARE = 0.3;

export type Goal =
  | { readonly type: 'track'; readonly drawW: number; readonly deadbandW: number; readonly mayDischarge: boolean }
  | ({ readonly type: 'plan' } & Pace)
  /** There is an activation but the baseline or the pool's power is unknown, so any move could be the wrong one. */
  | { readonly type: 'hold' };

export type Controller = <V extends Vehicle>(vehicles: readonly V[], goal: Goal, nowMs: number) => Command<V>[];

/** One step of the controller: a pure function of the pool, the goal and the time. */
export function controlStep<V extends Vehicle>(vehicles: readonly V[], goal: Goal, nowMs: number): Command<V>[] {
  const commands: Command<V>[] = [];
  const toRenew = new Set<V>();
  const command = (vehicle: V, level: Level, reason: Command['reason']): void => {
    if (toRenew.size > 0) toRenew.delete(vehicle);
    commands.push({
      vehicle,
      level,
      untilMs: reason === 'wake-up' ? nowMs + WAKE_UP_MS : limitEndMs(vehicle, level, nowMs),
      reason,
    });
  };

  const mayDischarge = goal.type === 'track' ? goal.mayDischarge : goal.type === 'hold';
  const movable: V[] = [];
  let expectedW = 0;
  let comingW = 0;
  /** What must happen whatever the goal. The others make up for it in the same step. */
  const impose = (vehicle: V, level: Level, reason: Command['reason']): void => {
    command(vehicle, level, reason);
    const changeW = drawAt(vehicle.steps, level) - vehicle.expectedW - vehicle.comingW;
    if (vehicle.expectedW === 0) comingW += changeW;
    else expectedW += level === null ? Math.max(0, changeW) : changeW;
  };
  for (const vehicle of vehicles) {
    expectedW += vehicle.expectedW;
    comingW += vehicle.comingW;
    if (!vehicle.needsUpkeep) {
      if (vehicle.isMovable) movable.push(vehicle);
      continue;
    }
    if (!vehicle.isReachable || vehicle.wake === 'waking') continue;
    if (vehicle.wake === 'asleep') command(vehicle, PAUSE, 'wake-up');
    else if (!vehicle.isMovable) {
      if (vehicle.limit !== null || vehicle.needsResend) impose(vehicle, null, 'release');
    } else if (isDischargingTooMuch(vehicle))
      impose(vehicle, dischargeLevelOf(vehicle, Number.POSITIVE_INFINITY), 'plan');
    else if (!mayDischarge && vehicle.isActivated && isDischargingOffPlan(vehicle))
      impose(vehicle, plannedStopLevel(vehicle), 'plan');
    else if (isUnderFloor(vehicle)) impose(vehicle, vehicle.steps.floorLevel, 'plan');
    else if (isOverCeiling(vehicle) || hasPausedEnough(vehicle, nowMs) || mustLeaveActivation(vehicle))
      impose(vehicle, vehicle.planLevel, 'plan');
    else {
      if (goal.type === 'track' && isHandingOver(vehicle, nowMs)) expectedW -= Math.min(0, vehicle.expectedW);
      else if (!vehicle.isRestricted) movable.push(vehicle);
      if (vehicle.needsResend || isDueForRenewal(vehicle, nowMs)) toRenew.add(vehicle);
    }
  }

  if (goal.type === 'plan') for (const [vehicle, level] of handBack(movable, goal)) command(vehicle, level, 'plan');
  if (goal.type === 'track' && Math.abs(goal.drawW - expectedW) > goal.deadbandW) {
    const gap = { changeW: goal.drawW - expectedW, comingW, marginW: MARGIN_SHARE * goal.deadbandW, mayDischarge };
    closeGap(movable, gap, (vehicle, level) => command(vehicle, level, 'setpoint'));
  }
  for (const vehicle of toRenew) command(vehicle, levelOf(vehicle), 'renewal');
  return commands;
}

/** Whether a step up to `untilMs` may have to do more with the vehicle than move it for the goal. */
export function needsUpkeep(vehicle: Vehicle, untilMs: number): boolean {
  const { limit, isMovable, isReachable, isRestricted, needsResend, wake, ceilingW, latestStartMs } = vehicle;
  if (!isReachable || isRestricted || needsResend || wake !== 'awake' || Number.isFinite(ceilingW)) return true;
  if (limit === null) return false;
  return (
    !isMovable ||
    isDischarge(limit.level) ||
    isUnderFloor(vehicle) ||
    limit.untilMs < untilMs + RENEWAL_MS ||
    limit.untilMs > latestStartMs + RENEWAL_MS
  );
}

/** The car has turned out to need more than its limit to charge at all. */
function isUnderFloor({ limit, steps }: Vehicle): boolean {
  return limit !== null && limit.level > PAUSE && limit.level < steps.floorLevel;
}

/** Consent that is withdrawn or used up waits for nothing. */
function isDischargingTooMuch(vehicle: Vehicle): boolean {
  const level = levelOf(vehicle) ?? PAUSE;
  return isDischarge(level) && level < dischargeLevelOf(vehicle, Number.POSITIVE_INFINITY);
}

/** An area's limit does not wait for an activation to end, nor for a gentle return. */
function isOverCeiling(vehicle: Vehicle): boolean {
  const { ceilingW, isResting, steps } = vehicle;
  if (ceilingW === Number.POSITIVE_INFINITY || isResting) return false;
  return drawAt(steps, levelOf(vehicle)) > ceilingW + steps.wattsPerLevel / 2;
}

function mustLeaveActivation(vehicle: Vehicle): boolean {
  return vehicle.isRestricted && isOffPlan(vehicle);
}

/** A pause for a setpoint is not renewed. It is ended by a command, or the car would leap to full power. */
function hasPausedEnough({ limit, planLevel }: Vehicle, nowMs: number): boolean {
  return limit?.level === PAUSE && !isStop(planLevel) && limit.untilMs - nowMs < RENEWAL_MS;
}

/** A limit always ends in time for the driver, also if it were a pause and nobody lifted it. */
function limitEndMs(vehicle: Vehicle, level: Level, nowMs: number): number {
  const { limit, planLevel, latestStartMs, longestLimitMs, discharge } = vehicle;
  if (isDischarge(level)) return Math.floor(Math.min(nowMs + MAX_DISCHARGE_MS, discharge?.untilMs ?? nowMs));
  const goesOnPausing = level === PAUSE && limit?.level === PAUSE && !isStop(planLevel);
  return Math.floor(Math.min(goesOnPausing ? limit.untilMs : nowMs + longestLimitMs, latestStartMs));
}

function isDueForRenewal(vehicle: Vehicle, nowMs: number): boolean {
  if (vehicle.limit === null) return false;
  const { untilMs } = vehicle.limit;
  // The driver may have asked for more, or sooner, since the limit was set.
  if (untilMs > vehicle.latestStartMs + RENEWAL_MS) return true;
  const gainMs = limitEndMs(vehicle, levelOf(vehicle), nowMs) - untilMs;
  if (isDischarge(levelOf(vehicle)) && (gainMs < -LAST_RENEWAL_MS || untilMs - nowMs < LAST_RENEWAL_MS)) return true;
  return untilMs - nowMs < RENEWAL_MS && gainMs >= RENEWAL_MS;
}
