import { clamp } from '../../../chaincode/rules/units.js';
import { cohortOf, type ExpectedVehicle } from '../planning/cohort.js';
import type { History } from '../planning/history.js';
import { CohortColumns, Projection } from '../planning/projection.js';
import { durationMs, type Pattern, sizesOf } from './pattern.js';

/** Of the pattern's span, kept free at each end of the pool's range where there is that much. */
const MARGIN_SHARE = 0.25;

export interface WorkingPoint {
  /** From the least that the pool can draw now to the most. */
  readonly rangeW: number;
  /** What the pool is to draw in the rests. */
  readonly drawW: number;
}

/** The draw nearest the present one from which the pool can go as far as the pattern asks, now and at its end. */
export function workingPoint(
  { vehicles, history, presentW }: { vehicles: readonly ExpectedVehicle[]; history: History; presentW: number },
  { steps, limits }: Pattern,
  nowMs: number,
): WorkingPoint {
  const [{ upW, downW }, lastsMs] = [sizesOf(steps), durationMs(steps)];
  // As for a bid, a pause counts only where its jump fits in the band.
  const terms = { barredAreas: new Set<string | null>(), mostPausedW: limits.toleranceW + limits.overshootW };
  for (const { isRestricted, areaId } of vehicles) if (isRestricted) terms.barredAreas.add(areaId);
  const projection = new Projection(new CohortColumns(cohortOf(vehicles, history, nowMs, nowMs + lastsMs, terms)));
  const [first, last] = [projection.reach(nowMs, 0), projection.reach(nowMs + lastsMs, lastsMs)];
  const rangeW = Math.round(Math.max(0, first.mostW - first.leastW));
  if (rangeW < upW + downW) return { rangeW, drawW: Math.round(first.leastW + (rangeW * upW) / (upW + downW)) };

  const marginW = MARGIN_SHARE * (upW + downW);
  const lowestW = Math.max(first.leastW, last.leastW) + upW + marginW;
  const highestW = Math.min(first.mostW, last.mostW) - downW - marginW;
  const wantedW = lowestW <= highestW ? clamp(presentW, lowestW, highestW) : (lowestW + highestW) / 2;
  return { rangeW, drawW: Math.round(clamp(wantedW, first.leastW + upW, first.mostW - downW)) };
}
