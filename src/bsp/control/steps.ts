/** The powers that a vehicle can really be held at: nothing between 0 and the floor, then whole levels. */
export interface Steps {
  readonly floorLevel: number;
  readonly wattsPerLevel: number;
  /** The share of the offered current that the car draws. */
  readonly uptake: number;
  /** Drawn besides, whatever the limit, so that a low current gives few watts. */
  readonly reactiveVar: number;
  /** What it draws with no limit. */
  readonly fullW: number;
  readonly isDc: boolean;
  /** Where the charger has only some levels; rising. */
  readonly levels: readonly number[] | null;
}

/** A limit in whole amps on AC, whole kW on DC; null is no limit, and a negative one discharges. */
export type Level = number | null;

export const PAUSE = 0;
export const AC_FLOOR_A = 6;
export const NOMINAL_VOLTAGE_V = 230;
export const MOST_ON_ONE_PHASE_W = 7_800;

/** A pause or a discharge: the car may take nothing, and has to start again afterwards. */
export const isStop = (level: Level | undefined): boolean => (level ?? 1) <= PAUSE;
export const isDischarge = (level: Level | undefined): boolean => (level ?? PAUSE) < PAUSE;

/** What the car draws at a level, if it wants that much. A discharge is asked in watts, so it is just that. */
export function heldAtW({ wattsPerLevel, uptake, reactiveVar }: Steps, level: number): number {
  if (level < PAUSE) return level * wattsPerLevel;
  const apparentVa = level * wattsPerLevel * uptake;
  return reactiveVar === 0 ? apparentVa : Math.sqrt(Math.max(0, apparentVa ** 2 - reactiveVar ** 2));
}

/** The inverse, not rounded. */
function levelFor({ wattsPerLevel, uptake, reactiveVar }: Steps, drawW: number): number {
  return Math.sqrt(Math.max(0, drawW) ** 2 + reactiveVar ** 2) / (wattsPerLevel * uptake);
}

export function drawAt(steps: Steps, level: Level): number {
  return level === null ? steps.fullW : Math.min(heldAtW(steps, level), steps.fullW);
}

/** The level, from the floor up, whose draw is nearest to `drawW`. */
export function nearestLevel(steps: Steps, drawW: number): Level {
  const wanted = Math.max(steps.floorLevel, levelFor(steps, drawW));
  const nearer = (best: number, other: number): number =>
    other >= steps.floorLevel && Math.abs(other - wanted) < Math.abs(best - wanted) ? other : best;
  const level = steps.levels?.reduce(nearer, Number.POSITIVE_INFINITY) ?? Math.round(wanted);
  return heldAtW(steps, level + 0.5) > steps.fullW ? null : level;
}

/** The powers at which a car can be discharged. Both are positive, and whole levels. */
export interface DischargeRange {
  readonly leastW: number;
  readonly mostW: number;
}

/** The level whose discharge is nearest to `powerW`. Under half of the least one, that is a pause. */
export function dischargeLevel({ wattsPerLevel }: Steps, { leastW, mostW }: DischargeRange, powerW: number): number {
  if (powerW < leastW / 2 || mostW < leastW) return PAUSE;
  return -Math.min(Math.round(Math.max(powerW, leastW) / wattsPerLevel), Math.floor((mostW + 1) / wattsPerLevel));
}

/** `level`, or the highest one below it that stays under the ceiling. Not even the floor may: that is a pause. */
export function levelUnder(steps: Steps, level: Level, ceilingW: number): Level {
  if (drawAt(steps, level) <= ceilingW + 1) return level;
  const highest = Math.floor(levelFor(steps, ceilingW + 1));
  const allowed = steps.levels ? (steps.levels.findLast((other) => other <= highest) ?? PAUSE) : highest;
  return allowed < steps.floorLevel ? PAUSE : allowed;
}

/** The most that it can be held at under the ceiling. */
export function mostUnderW(steps: Steps, ceilingW: number): number {
  return drawAt(steps, levelUnder(steps, null, ceilingW));
}

/** The widest gap between two neighbouring draws, from the floor up. */
export function widestStepW(steps: Steps): number {
  if (steps.levels === null) return heldAtW(steps, steps.floorLevel + 1) - heldAtW(steps, steps.floorLevel);
  const drawsW = [...steps.levels.filter((level) => level >= steps.floorLevel), null].map((level) =>
    drawAt(steps, level),
  );
  return Math.max(0, ...drawsW.slice(1).map((drawW, i) => drawW - (drawsW[i] ?? 0)));
}
