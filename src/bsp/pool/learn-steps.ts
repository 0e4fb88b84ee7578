import { AC_FLOOR_A, NOMINAL_VOLTAGE_V, type Steps } from '../control/steps.js';
import type { Limit, PowerReading, Traits } from '../edge.js';
import type { Observed } from './session.js';

const DC_FLOOR_KW = 5;
const METER_NOISE_W = 150;
const MOST_ON_ONE_PHASE_W = 7_800;
const MOST_ON_AC_W = 46_000;
const LEAST_TELLING_CURRENT_A = 5;
const HIGHEST_FLOOR_A = 10;

/** How far a draw may lie from a limit and still be at it. */
export function marginW(steps: Steps): number {
  return Math.max(0.75 * steps.wattsPerLevel, METER_NOISE_W) + 0.02 * steps.fullW;
}

/** The steps under what is known of the charger. A floor that the car itself has shown to need is kept. */
export function stepsFor(steps: Steps, traits: Traits, isDc = traits.isDc): Steps {
  const turnsDc = isDc && !steps.isDc;
  const usualFloor = turnsDc ? DC_FLOOR_KW : steps.floorLevel;
  return {
    floorLevel: traits.floorLevel ?? Math.max(usualFloor, traits.levels?.[0] ?? 0),
    wattsPerLevel: turnsDc ? 1_000 : steps.wattsPerLevel,
    fullW: steps.fullW,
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
    observed.knowsPhases = setWattsPerAmp(observed, drawW / currentA);
  } else if (drawW > MOST_ON_ONE_PHASE_W && !observed.knowsPhases)
    observed.knowsPhases = setWattsPerAmp(observed, 3 * NOMINAL_VOLTAGE_V);
}

/** A draw above the limit may only mean that the car has more phases than we guessed. Whether that explains it. */
export function learnPhasesFromLimit(observed: Observed, level: number, drawW: number): boolean {
  if (observed.knowsPhases || observed.steps.isDc || level === 0) return false;
  const lineW = level * NOMINAL_VOLTAGE_V;
  const phases = [2, 3].find((count) => Math.abs(drawW / (count * lineW) - 1) < 0.07);
  const couldBeThree = drawW < 3 * lineW && drawW > 3 * AC_FLOOR_A * NOMINAL_VOLTAGE_V;
  if (phases === undefined && !couldBeThree) return false;
  observed.knowsPhases = setWattsPerAmp(observed, (phases ?? 3) * NOMINAL_VOLTAGE_V);
  return true;
}

function setWattsPerAmp(observed: Observed, wattsPerAmp: number): boolean {
  if (wattsPerAmp < 0.4 * NOMINAL_VOLTAGE_V || wattsPerAmp > 3.5 * NOMINAL_VOLTAGE_V) return false;
  // Noise must not move the steps.
  if (Math.abs(wattsPerAmp / observed.steps.wattsPerLevel - 1) > 0.03)
    observed.steps = { ...observed.steps, wattsPerLevel: Math.round(wattsPerAmp) };
  return true;
}

/** Full power shows only while no limit binds; under a limit the earlier belief stands. */
export function learnFullPower(
  observed: Observed,
  limit: Limit | null,
  drawW: number,
  isAnswerToCommand: boolean,
): void {
  const { steps } = observed;
  const limitW = (limit?.level ?? Number.POSITIVE_INFINITY) * steps.wattsPerLevel;
  // Some cars all but stop at 6 A, and need a higher floor.
  if (
    isAnswerToCommand &&
    limit &&
    limit.level > 0 &&
    limit.level < HIGHEST_FLOOR_A &&
    !steps.isDc &&
    drawW < limitW / 2
  ) {
    observed.steps = { ...steps, floorLevel: Math.min(HIGHEST_FLOOR_A, limit.level + 2) };
    return;
  }
  let { fullW } = steps;
  if (drawW < limitW - marginW(steps)) fullW = drawW;
  // It takes more than it seemed to want, so it was only slow.
  else if (drawW > fullW + marginW(steps)) fullW = observed.peakW;
  if (Math.abs(fullW - steps.fullW) > 0.02 * steps.fullW) observed.steps = { ...steps, fullW };
}
