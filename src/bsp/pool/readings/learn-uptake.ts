import { AC_FLOOR_A, heldAtW, type Steps } from '../../control/steps.js';
import type { Observed } from '../session.js';
import { HIGHEST_FLOOR_A, LEAST_UPTAKE, marginW, REACTIVE_FLOOR_A } from './learn-steps.js';

/** Less reactive power than this share of the draw may be no more than the meter's error. */
const LEAST_REACTIVE_SHARE = 0.2;
/** Two currents that are nearer than this do not show it either. */
const TELLING_CURRENT_SHARE = 0.75;

/** Whether a car that draws fewer watts than expected is held by its limit all the same, and not nearly full. */
export function isHeldLow(
  { steps, lowestDrawnLevel }: Observed,
  level: number,
  drawW: number,
  currentA: number | undefined,
): boolean {
  if (drawW >= LEAST_UPTAKE * heldAtW(steps, level) || drawW < (level * steps.wattsPerLevel) / 2) return false;
  return currentA === undefined
    ? level < lowestDrawnLevel && level <= HIGHEST_FLOOR_A
    : currentA >= LEAST_UPTAKE * level;
}

/** From the draw at which a car came to rest under a limit that holds it. */
export function learnUptake(observed: Observed, level: number, drawW: number, currentA: number | undefined): void {
  const { steps } = observed;
  const offeredW = level * steps.wattsPerLevel;
  if (level === 0 || drawW < offeredW / 2 || drawW > offeredW + marginW(steps)) return;
  observed.lowestDrawnLevel = Math.min(observed.lowestDrawnLevel, level);
  if (Math.abs(drawW - heldAtW(steps, level)) <= 0.015 * drawW) return;
  const learned =
    (currentA !== undefined && fromCurrents(observed, level, drawW, currentA)) || fromPower(steps, offeredW, drawW);
  observed.steps = { ...learned, floorLevel: floorFor(learned, observed.lowestDrawnLevel) };
}

/** Power and current at the peak and now give the watts of an amp and the reactive power, as P² = (k I)² − Q². */
function fromCurrents({ steps, peakW, peakA }: Observed, level: number, drawW: number, currentA: number): Steps | null {
  // Whole amps are a rounded reading, or a mere echo of the limit.
  const isTelling = !Number.isInteger(currentA) && currentA <= TELLING_CURRENT_SHARE * peakA;
  if (steps.isDc || !isTelling || currentA < LEAST_UPTAKE * level) return null;
  const wattsPerAmp = Math.sqrt((peakW ** 2 - drawW ** 2) / (peakA ** 2 - currentA ** 2));
  const reactiveVar = Math.sqrt(Math.max(0, (wattsPerAmp * currentA) ** 2 - drawW ** 2));
  if (!(reactiveVar >= LEAST_REACTIVE_SHARE * drawW)) return null;
  const uptake = Math.min(1, currentA / level);
  return { ...steps, wattsPerLevel: Math.round(wattsPerAmp), uptake, reactiveVar: Math.round(reactiveVar) };
}

function fromPower(steps: Steps, offeredW: number, drawW: number): Steps {
  if (drawW >= LEAST_UPTAKE * offeredW && steps.reactiveVar === 0)
    return { ...steps, uptake: Math.min(1, drawW / offeredW) };
  return { ...steps, reactiveVar: Math.round(Math.sqrt(Math.max(0, (steps.uptake * offeredW) ** 2 - drawW ** 2))) };
}

/** Very reactive cars stall at a low current, or draw next to nothing. That need not be found out in mid-activation. */
function floorFor(steps: Steps, lowestDrawnLevel: number): number {
  let { floorLevel } = steps;
  if (steps.isDc || steps.reactiveVar < (AC_FLOOR_A * steps.wattsPerLevel) / 2) return floorLevel;
  const isTooLow = (level: number): boolean =>
    level < REACTIVE_FLOOR_A || heldAtW(steps, level) < 0.6 * level * steps.wattsPerLevel;
  while (floorLevel < Math.min(HIGHEST_FLOOR_A, lowestDrawnLevel) && isTooLow(floorLevel)) floorLevel += 1;
  return floorLevel;
}
