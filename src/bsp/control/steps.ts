/** The powers that a vehicle can really be held at: nothing between 0 and the floor, then whole levels. */
export interface Steps {
  readonly floorLevel: number;
  readonly wattsPerLevel: number;
  /** What it draws with no limit. */
  readonly fullW: number;
  readonly isDc: boolean;
  /** Where the charger has only some levels; rising. */
  readonly levels: readonly number[] | null;
}

/** A limit in whole amps on AC, whole kW on DC; null is no limit. */
export type Level = number | null;

export const PAUSE = 0;
export const AC_FLOOR_A = 6;
export const NOMINAL_VOLTAGE_V = 230;

export function drawAt(steps: Steps, level: Level): number {
  return level === null ? steps.fullW : Math.min(level * steps.wattsPerLevel, steps.fullW);
}

/** The level, from the floor up, whose draw is nearest to `drawW`. */
export function nearestLevel(steps: Steps, drawW: number): Level {
  const wanted = Math.max(steps.floorLevel, drawW / steps.wattsPerLevel);
  const nearer = (best: number, other: number): number =>
    other >= steps.floorLevel && Math.abs(other - wanted) < Math.abs(best - wanted) ? other : best;
  const level = steps.levels?.reduce(nearer, Number.POSITIVE_INFINITY) ?? Math.round(wanted);
  return (level + 0.5) * steps.wattsPerLevel > steps.fullW ? null : level;
}

/** `level`, or the highest one below it that stays under the ceiling. Not even the floor may: that is a pause. */
export function levelUnder(steps: Steps, level: Level, ceilingW: number): Level {
  if (drawAt(steps, level) <= ceilingW + 1) return level;
  const highest = Math.floor((ceilingW + 1) / steps.wattsPerLevel);
  const allowed = steps.levels ? (steps.levels.findLast((other) => other <= highest) ?? PAUSE) : highest;
  return allowed < steps.floorLevel ? PAUSE : allowed;
}

/** The most that it can be held at under the ceiling. */
export function mostUnderW(steps: Steps, ceilingW: number): number {
  return drawAt(steps, levelUnder(steps, null, ceilingW));
}
