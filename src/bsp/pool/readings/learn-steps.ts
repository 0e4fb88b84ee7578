import { AC_FLOOR_A, heldAtW, MOST_ON_ONE_PHASE_W, NOMINAL_VOLTAGE_V, type Steps } from '../../control/steps.js';
import type { PowerReading, Traits } from '../../edge.js';
import type { Observed } from '../session.js';

const DC_FLOOR_KW = 5;
export const METER_NOISE_W = 150;
const MOST_ON_AC_W = 46_000;
const LEAST_TELLING_CURRENT_A = 5;
/** Every car that is known starts at this current, though some then draw mostly reactive power. */
export const REACTIVE_FLOOR_A = 8;
export const HIGHEST_FLOOR_A = 10;
/** A car that is further under its limit than this draws reactive power, or wants no more. */
export const LEAST_UPTAKE = 0.88;

/** How far a draw may lie from a limit and still be at it. */
export function marginW(steps: Steps): number {
  return Math.max(0.75 * steps.wattsPerLevel, METER_NOISE_W) + 0.02 * steps.fullW;
}

/** The steps under what is known of the charger. A floor that the car itself has shown to need is kept. */
export function stepsFor(steps: Steps, traits: Traits, isDc = traits.isDc): Steps {
  const turnsDc = isDc && !steps.isDc;
  const usualFloor = turnsDc ? DC_FLOOR_KW : steps.floorLevel;
  return {
    ...steps,
    floorLevel: traits.floorLevel ?? Math.max(usualFloor, traits.levels?.[0] ?? 0),
    wattsPerLevel: turnsDc ? 1_000 : steps.wattsPerLevel,
    isDc: isDc || steps.isDc,
    levels: traits.levels,
  };
}

/** From the currents where the charger reports them, and else from the size of the draw. */
export function learnWattsPerAmp(
  observed: Observed,
  traits: Traits,
  { drawW, source }: PowerReading,
  currentA: number | undefined,
): void {
  const { steps } = observed;
  if (steps.isDc || source === 'energy') return;
  if (drawW > MOST_ON_AC_W) observed.steps = stepsFor(steps, traits, true);
  else if (currentA !== undefined && currentA >= LEAST_TELLING_CURRENT_A) {
    // Reactive power takes watts from each amp at a low current. Only a change of phases takes over half.
    const isTelling = drawW >= 0.97 * observed.peakW || !observed.knowsPhases || drawW > currentA * steps.wattsPerLevel;
    const hasLostPhases = Math.abs(drawW / currentA / NOMINAL_VOLTAGE_V - 1) < 0.05 && steps.reactiveVar === 0;
    if (isTelling || hasLostPhases)
      observed.knowsPhases = setWattsPerAmp(observed, Math.hypot(drawW, steps.reactiveVar) / currentA);
  } else if (drawW > MOST_ON_ONE_PHASE_W && !observed.knowsPhases)
    observed.knowsPhases = setWattsPerAmp(observed, 3 * NOMINAL_VOLTAGE_V);
}

/** A draw above the limit may only mean that the car has more phases than we guessed. Whether that explains it. */
export function learnPhasesFromLimit(observed: Observed, level: number, drawW: number): boolean {
  if (observed.knowsPhases || observed.steps.isDc || level === 0) return false;
  const lineW = level * NOMINAL_VOLTAGE_V;
  const phases = [2, 3].find((count) => Math.abs(drawW / (count * lineW) - 0.97) < 0.1);
  const couldBeThree = drawW < 3 * lineW && drawW > 3 * AC_FLOOR_A * NOMINAL_VOLTAGE_V;
  if (phases === undefined && !couldBeThree) return false;
  observed.knowsPhases = setWattsPerAmp(observed, (phases ?? 3) * NOMINAL_VOLTAGE_V);
  return true;
}

/** A draw that came down to what one phase gives at this limit. */
export function learnOnePhase(observed: Observed, level: number, drawW: number): void {
  const isOnePhase = Math.abs(drawW / (level * NOMINAL_VOLTAGE_V) - 0.97) < 0.12;
  if (!observed.knowsPhases && !observed.steps.isDc && isOnePhase) observed.knowsPhases = true;
}

function setWattsPerAmp(observed: Observed, wattsPerAmp: number): boolean {
  if (wattsPerAmp < 0.4 * NOMINAL_VOLTAGE_V || wattsPerAmp > 3.5 * NOMINAL_VOLTAGE_V) return false;
  // Noise must not move the steps.
  if (Math.abs(wattsPerAmp / observed.steps.wattsPerLevel - 1) > 0.03)
    observed.steps = { ...observed.steps, wattsPerLevel: Math.round(wattsPerAmp) };
  return true;
}

/** Some cars all but stop at 6 A. Whether the floor could be raised above the level at which this one did. */
export function raiseFloor(observed: Observed, level: number): boolean {
  const { steps, lowestDrawnLevel } = observed;
  if (steps.isDc || level === 0 || level >= Math.min(HIGHEST_FLOOR_A, lowestDrawnLevel)) return false;
  observed.steps = { ...steps, floorLevel: Math.max(steps.floorLevel, Math.min(HIGHEST_FLOOR_A, level + 2)) };
  return true;
}

/** From a draw that has come to rest. Full power shows only while no limit binds; under one the earlier belief stands. */
export function learnFullPower(observed: Observed, level: number | null, drawW: number, mostW: number): void {
  const { steps } = observed;
  const boundFromW = level === null ? Number.POSITIVE_INFINITY : (LEAST_UPTAKE / steps.uptake) * heldAtW(steps, level);
  let { fullW } = steps;
  if (drawW < boundFromW - METER_NOISE_W) fullW = drawW;
  // It takes more than it seemed to want, so it was only slow.
  else if (drawW > fullW + marginW(steps)) fullW = level === null ? drawW : Math.max(drawW, mostW);
  if (Math.abs(fullW - steps.fullW) > 0.02 * steps.fullW) observed.steps = { ...steps, fullW };
}
