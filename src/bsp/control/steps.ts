/** The powers that a vehicle can really be held at: nothing between 0 and the floor, then whole levels. */
export interface Steps {
  readonly floorLevel: number;
  readonly wattsPerLevel: number;
  /** What it draws with no limit. */
  readonly fullW: number;
}

/** A limit in whole amps; null is no limit. */
export type Level = number | null;

export const PAUSE = 0;

export function drawAt(steps: Steps, level: Level): number {
  return level === null ? steps.fullW : Math.min(level * steps.wattsPerLevel, steps.fullW);
}

/** The level, from the floor up, whose draw is nearest to `drawW`. */
export function nearestLevel(steps: Steps, drawW: number): Level {
  const level = Math.max(steps.floorLevel, Math.round(drawW / steps.wattsPerLevel));
  return (level + 0.5) * steps.wattsPerLevel > steps.fullW ? null : level;
}
