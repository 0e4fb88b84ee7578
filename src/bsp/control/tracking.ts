import { clamp, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { drawAt, type Level, levelUnder, nearestLevel, PAUSE } from './steps.js';
import { levelOf, type Vehicle } from './vehicle.js';

/** A vehicle that would be full this soon is a poor place for more power. */
const SHORT_CHARGE_MS = 30 * MINUTE_MS;

const SMALL_MOVE_W = 1_500;
/** Above any number of vehicles, and any spread of slack in seconds. */
const SPAN = 2 ** 24;

/** Picks a level that moves the vehicle's draw, now `drawW`, by about `changeW`. */
type Move = (vehicle: Vehicle, drawW: number, changeW: number) => Level;

const throttle: Move = (vehicle, drawW, changeW) =>
  levelOf(vehicle) === PAUSE ? PAUSE : nearestLevel(vehicle.steps, drawW + changeW);

const pause: Move = (vehicle) => (vehicle.mayPause ? PAUSE : levelOf(vehicle));

const pauseAsPlanned: Move = (vehicle) => (vehicle.planLevel === PAUSE ? PAUSE : levelOf(vehicle));

const lift: Move = ({ steps, ceilingW }, drawW, changeW) =>
  levelUnder(steps, nearestLevel(steps, drawW + changeW), ceilingW);

/** A pause that the plan wants is broken only when all else is used up. */
const resume: Move = (vehicle, drawW, changeW) =>
  levelOf(vehicle) === PAUSE && vehicle.planLevel !== PAUSE ? lift(vehicle, drawW, changeW) : levelOf(vehicle);

const liftRunning: Move = (vehicle, drawW, changeW) => (drawW > 0 ? lift(vehicle, drawW, changeW) : levelOf(vehicle));

/**
 * Chooses levels that change the pool's draw by `changeW`. Each vehicle is moved as far as it goes before the next
 * is touched, which takes the fewest commands. Nobody is paused until throttling is used up, and running cars
 * take more before a paused one resumes: a car has few pauses to give, and they can be throttled again.
 */
export function closeGap<V extends Vehicle>(movable: readonly V[], changeW: number): Map<V, Level> {
  const levels = new Map<V, Level>();
  const ordered = inOrderOfUse(
    movable.filter((vehicle) => !vehicle.isResting && levelOf(vehicle) !== (changeW < 0 ? PAUSE : null)),
    changeW,
  );
  // What resting vehicles can still give by throttling is worth a few seconds' wait, to spare a pause.
  const roomLeftW = ({ steps, expectedW, isResting }: V): number =>
    isResting ? Math.max(0, expectedW - drawAt(steps, steps.floorLevel)) : 0;
  let leftW = changeW;
  for (const move of changeW < 0 ? [pauseAsPlanned, throttle, pause] : [liftRunning, resume, lift]) {
    if (move === pause) leftW += movable.reduce((sumW, vehicle) => sumW + roomLeftW(vehicle), 0);
    for (const vehicle of move === pause ? ordered.toSorted((a, b) => a.pauses - b.pauses) : ordered) {
      if (leftW * changeW <= 0) return levels;
      const chosen = levels.get(vehicle);
      const drawW = chosen === undefined ? vehicle.expectedW : drawAt(vehicle.steps, chosen);
      const level = move(vehicle, drawW, leftW);
      const gainW = drawAt(vehicle.steps, level) - drawW;
      const helps = gainW * changeW > 0 && Math.abs(leftW - gainW) < Math.abs(leftW);
      if (level === levelOf(vehicle) || !helps) continue;
      levels.set(vehicle, level);
      leftW -= gainW;
    }
  }
  return levels;
}

/**
 * Power is taken from those with most slack first, and given to those with least.
 * Vehicles that are still answering a command, much written to, nearly full or with little room come last.
 */
function inOrderOfUse<V extends Vehicle>(vehicles: readonly V[], changeW: number): V[] {
  const isNearlyFull = (vehicle: V): boolean => (vehicle.remainingWh * HOUR_MS) / vehicle.steps.fullW < SHORT_CHARGE_MS;
  const hasLittleToGive = (vehicle: V): boolean => {
    const { steps, expectedW } = vehicle;
    if (changeW < 0) return expectedW - drawAt(steps, steps.floorLevel) < SMALL_MOVE_W;
    return steps.fullW - expectedW < SMALL_MOVE_W || isNearlyFull(vehicle);
  };
  const rank = (vehicle: V): number =>
    (vehicle.unseenW > 0 ? 4 : 0) + (vehicle.isWorn ? 2 : 0) + (hasLittleToGive(vehicle) ? 1 : 0);
  // Rank, slack and index in one number: sorting those natively is several times quicker than sorting objects.
  const firstMs = vehicles[0]?.latestStartMs ?? 0;
  const keys = new Float64Array(vehicles.length);
  vehicles.forEach((vehicle, index) => {
    const slackS = clamp(
      Math.round((Math.sign(changeW) * (vehicle.latestStartMs - firstMs)) / 1_000) + SPAN / 2,
      0,
      SPAN - 1,
    );
    keys[index] = (rank(vehicle) * SPAN + slackS) * SPAN + index;
  });
  return Array.from(keys.sort(), (key) => vehicles[key % SPAN] as V);
}
