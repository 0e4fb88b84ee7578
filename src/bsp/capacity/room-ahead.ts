import type { Direction } from '../../../chaincode/rules/bid.js';
import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { type CohortColumns, Projection } from '../planning/projection.js';

export const QUARTER_MS = 15 * MINUTE_MS;

/** One quarter of an hour: how far the pool could move throughout, and the standard deviation of that. */
export interface QuarterRoom {
  readonly startMs: number;
  readonly roomW: Readonly<Record<Direction, number>>;
  readonly spreadW: Readonly<Record<Direction, number>>;
}

export interface Horizon {
  /** On a quarter of an hour. */
  readonly fromMs: number;
  readonly untilMs: number;
  /** The most that the grid lets all cars draw. */
  headroomW(tMs: number): number;
}

/** Plays a cohort through hours of an activation, which moves its draw by `changeW` from the plan. */
export function roomAhead(
  columns: CohortColumns,
  { fromMs, untilMs, headroomW }: Horizon,
  changeW: (tMs: number) => number,
): QuarterRoom[] {
  const projection = new Projection(columns);
  const quarters: QuarterRoom[] = [];
  for (let startMs = fromMs; startMs < untilMs; startMs += QUARTER_MS) {
    const ends = [projection.reach(startMs, 0), projection.reach(startMs + QUARTER_MS, QUARTER_MS)];
    quarters.push({
      startMs,
      roomW: {
        up: Math.min(...ends.map(({ plannedW, leastW }) => plannedW - leastW)),
        down: Math.min(...ends.map(({ plannedW, mostW }) => Math.min(mostW, headroomW(startMs)) - plannedW)),
      },
      spreadW: {
        up: Math.sqrt(Math.max(...ends.map(({ leastVariance }) => leastVariance))),
        down: Math.sqrt(Math.max(...ends.map(({ mostVariance }) => mostVariance))),
      },
    });
    projection.begin(startMs);
    projection.finish(startMs, QUARTER_MS, changeW(startMs));
  }
  return quarters;
}

/** Downward is more draw. */
export const drawSign = (direction: Direction): number => (direction === 'down' ? 1 : -1);
