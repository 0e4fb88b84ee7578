import { clamp, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import {
  discharge,
  dischargeOrder,
  isDischargingOffPlan,
  type Move,
  stopAsPlanned,
  undoDischarge,
  undoOrder,
} from './discharging.js';
import { drawAt, isDischarge, isStop, type Level, levelUnder, nearestLevel, PAUSE } from './steps.js';
import { levelOf, type Vehicle } from './vehicle.js';

/** A vehicle that would be full this soon is a poor place for more power. */
const SHORT_CHARGE_MS = 30 * MINUTE_MS;

const SMALL_MOVE_W = 1_500;
/** The last thousandth of a gap is not worth a search through the whole pool. */
const NEGLIGIBLE_SHARE = 0.001;
/** Above any number of vehicles, and any spread of slack in seconds. */
const SPAN = 2 ** 24;

const throttle: Move = (vehicle, drawW, changeW) =>
  isStop(levelOf(vehicle)) ? levelOf(vehicle) : nearestLevel(vehicle.steps, drawW + changeW);

const pause: Move = (vehicle) => (vehicle.mayPause ? PAUSE : levelOf(vehicle));

/** A car that discharges comes to a stop first. */
const lift: Move = ({ steps, ceilingW, limit }, drawW, changeW) =>
  isDischarge(limit?.level)
    ? (limit?.level ?? null)
    : levelUnder(steps, nearestLevel(steps, drawW + changeW), ceilingW);

/** A pause that the plan wants is broken only when all else is used up. */
const resume: Move = (vehicle, drawW, changeW) =>
  levelOf(vehicle) === PAUSE && !isStop(vehicle.planLevel) ? lift(vehicle, drawW, changeW) : levelOf(vehicle);

const liftRunning: Move = (vehicle, drawW, changeW) =>
  drawW > 0 && vehicle.comingW === 0 ? lift(vehicle, drawW, changeW) : levelOf(vehicle);

export interface Gap {
  readonly changeW: number;
  readonly comingW: number;
  readonly marginW: number;
  /** Beyond what the plan discharges. */
  readonly mayDischarge: boolean;
}

/**
 * Chooses levels that change the pool's draw by `changeW`. Each vehicle is moved as far as it goes before the next
 * is touched, which takes the fewest commands. Nobody is paused until throttling is used up, and running cars
 * take more before a paused one resumes: a car has few pauses to give, and they can be throttled again.
 * Discharge costs losses and wear, so it comes after all that, and is the first to be undone.
 * `comingW` is on its way from cars that start slowly: running cars bridge it, and no further car is resumed for it.
 * A move past the goal must gain `marginW`, or meter noise would send a car to and fro around half a step.
 */
export function closeGap<V extends Vehicle>(
  movable: readonly V[],
  { changeW, comingW, marginW, mayDischarge }: Gap,
  give: (vehicle: V, level: Level) => void,
): void {
  const hasRoom = (vehicle: V): boolean =>
    changeW < 0 ? !isStop(levelOf(vehicle)) || vehicle.discharge !== null : levelOf(vehicle) !== null;
  const free = movable.filter((vehicle) => !vehicle.isResting && hasRoom(vehicle));
  const restingW = (part: (vehicle: V) => number): number =>
    movable.reduce((sumW, vehicle) => sumW + (vehicle.isResting ? part(vehicle) : 0), 0);
  const order = orderOfUse(free, changeW);
  // By index, and given out in the pool's own order: a large pool is read from memory several times faster that way.
  const levels = new Array<Level | undefined>(free.length).fill(undefined);
  let leftW = changeW;
  const isClosed = (): boolean => leftW / changeW <= NEGLIGIBLE_SHARE;
  const apply = (move: Move, indices: Iterable<number>): void => {
    for (const index of indices) {
      if (isClosed()) return;
      const [vehicle, chosen] = [free[index] as V, levels[index]];
      const drawW = chosen === undefined ? vehicle.expectedW : drawAt(vehicle.steps, chosen);
      const level = move(vehicle, drawW, leftW);
      const gainW = drawAt(vehicle.steps, level) - drawW;
      const overshootW = Math.abs(gainW) - Math.abs(leftW);
      const helps = gainW * changeW > 0 && (overshootW <= 0 || overshootW + marginW < Math.abs(leftW));
      if (level === levelOf(vehicle) || !helps) continue;
      levels[index] = level;
      leftW -= gainW;
    }
  };

  if (changeW < 0) {
    if (free.some(({ planLevel }) => isStop(planLevel))) apply(stopAsPlanned, order);
    apply(throttle, order);
    // What resting vehicles can still give by throttling is worth a few seconds' wait, to spare a pause.
    leftW += restingW(aboveFloorW);
    if (!isClosed()) apply(pause, leastPausedFirst(free, order));
    if (mayDischarge && !isClosed()) {
      leftW += restingW((vehicle) => (vehicle.mayPause ? Math.max(0, vehicle.expectedW) - aboveFloorW(vehicle) : 0));
      apply(discharge, dischargeOrder(free));
    }
  } else {
    const discharging = undoOrder(free);
    apply(undoDischarge, discharging);
    leftW += restingW((vehicle) => (isDischargingOffPlan(vehicle) ? vehicle.expectedW : 0));
    apply(liftRunning, order);
    leftW -= comingW;
    apply(resume, order);
    // What the plan discharges is given up only now.
    apply(discharge, discharging);
    apply(lift, order);
  }
  free.forEach((vehicle, index) => {
    const level = levels[index];
    if (level !== undefined) give(vehicle, level);
  });
}

function leastPausedFirst(vehicles: readonly Vehicle[], order: Uint32Array): Uint32Array {
  const counts = vehicles.map(({ pauses }) => pauses);
  return order.toSorted((a, b) => (counts[a] ?? 0) - (counts[b] ?? 0));
}

function aboveFloorW({ steps, expectedW }: Vehicle): number {
  return Math.max(0, expectedW - drawAt(steps, steps.floorLevel));
}

/**
 * Power is taken from those with most slack first, and given to those with least.
 * Vehicles that are still answering a command, much written to, nearly full or with little room come last.
 */
function orderOfUse<V extends Vehicle>(vehicles: readonly V[], changeW: number): Uint32Array {
  const isNearlyFull = (vehicle: V): boolean => (vehicle.likelyWh * HOUR_MS) / vehicle.steps.fullW < SHORT_CHARGE_MS;
  const hasLittleToGive = (vehicle: V): boolean => {
    const { steps, expectedW } = vehicle;
    if (changeW < 0) return aboveFloorW(vehicle) < SMALL_MOVE_W;
    return steps.fullW - expectedW < SMALL_MOVE_W || isNearlyFull(vehicle);
  };
  const rank = (vehicle: V): number =>
    (vehicle.unseenW > 0 ? 4 : 0) + (vehicle.isWorn ? 2 : 0) + (hasLittleToGive(vehicle) ? 1 : 0);
  // Rank, slack and index in one number: sorting those natively is several times quicker than sorting objects.
  const firstMs = vehicles[0]?.releaseMs ?? 0;
  const keys = new Float64Array(vehicles.length);
  vehicles.forEach((vehicle, index) => {
    const slackS = clamp(
      Math.round((Math.sign(changeW) * (vehicle.releaseMs - firstMs)) / 1_000) + SPAN / 2,
      0,
      SPAN - 1,
    );
    keys[index] = (rank(vehicle) * SPAN + slackS) * SPAN + index;
  });
  return new Uint32Array(keys.sort().map((key) => key - Math.floor(key / SPAN) * SPAN));
}
