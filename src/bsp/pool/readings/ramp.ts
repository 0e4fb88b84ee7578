import { clamp } from '../../../../chaincode/rules/units.js';
import { drawAt } from '../../control/steps.js';
import type { PowerReading } from '../../edge.js';
import type { Observed, Session } from '../session.js';
import { METER_NOISE_W } from './learn-steps.js';

/** The slowest ramp gains more than a meter's noise in this time. */
const AT_REST_MS = 9_000;
/** A charger has acted on a command, and a car that was stopped has begun to draw, after about this long. */
const USUAL_REACTION_MS = 5_000;
const [SOONEST_START_MS, USUAL_START_MS, LATE_START_MS] = [15_000, 30_000, 55_000];
/** Nearly every car that will start at all has done so by then. */
export const LONGEST_START_MS = 75_000;
/** The controller is told what a car will draw this far ahead, which is when its own commands take hold. */
const LOOK_AHEAD_MS = 10_000;

/** Follows whether the draw is still rising, and how fast. Call it before the reading is kept. */
export function noteRise(observed: Observed, { drawW, takenMs }: PowerReading): void {
  const { reading, rise } = observed;
  if (reading !== null && drawW <= rise.fromW + Math.max(METER_NOISE_W, 0.02 * drawW)) {
    rise.fromW = Math.min(rise.fromW, drawW);
    return;
  }
  const isOngoing = reading !== null && reading.drawW > 0 && rise.seenMs === reading.takenMs && takenMs > rise.seenMs;
  rise.wPerMs = isOngoing ? (drawW - reading.drawW) / (takenMs - reading.takenMs) : Number.POSITIVE_INFINITY;
  rise.fromW = drawW;
  rise.seenMs = takenMs;
}

export function isAtRest({ reading, rise }: Observed): boolean {
  return reading !== null && reading.takenMs - rise.seenMs >= AT_REST_MS;
}

/** What the car is expected to draw in a moment. */
export function expectedDrawW({ observed, commanded, expected, pluggedMs }: Session, nowMs: number): number {
  const { reading, rating, steps, rise } = observed;
  const { unseen, limit } = commanded;
  if (rating !== 'rated' && limit === null) {
    // The grid feels a newcomer before the ledger does, and no reading says how far it will rise.
    const [drawW, usualW] = [reading?.drawW ?? 0, expected.expectation?.fullW ?? 0];
    const sinceMs = nowMs - pluggedMs;
    if (sinceMs > LONGEST_START_MS) return drawW;
    return Math.max(drawW, usualW * (drawW > 0 ? 0.7 : 0.5 * clamp(sinceMs / USUAL_START_MS, 0, 1)));
  }
  if (unseen === null) return reading?.drawW ?? drawAt(steps, limit?.level ?? null);
  if (reading === null || unseen.toW < unseen.fromW || unseen.toW <= 0) return unseen.toW;
  if (reading.drawW < METER_NOISE_W) {
    const notBeforeMs = Math.max(reading.takenMs, commanded.atMs + SOONEST_START_MS);
    const byMs = Math.max(commanded.atMs + LATE_START_MS, notBeforeMs + USUAL_START_MS);
    return unseen.toW * clamp((nowMs + LOOK_AHEAD_MS - notBeforeMs) / (byMs - notBeforeMs), 0, 1);
  }
  if (rise.seenMs < commanded.atMs + USUAL_REACTION_MS) return unseen.toW;
  return Math.min(unseen.toW, reading.drawW + rise.wPerMs * (nowMs + LOOK_AHEAD_MS - reading.takenMs));
}
