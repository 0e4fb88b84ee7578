import { HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { isForced, latestStartMs } from '../planning/departure-guard.js';
import type { Expectation } from '../planning/expectation.js';
import { usuallyChargingW } from '../planning/losses.js';
import { hasBeenFull, owedWh, refillW } from './discharge/battery.js';
import type { Expected, Session } from './session.js';
import { startUnderCapsMs } from './site-caps.js';
import type { Wish } from './wish.js';

const RECONSIDER_MS = 4 * MINUTE_MS;

/** Works out how long the car can still wait. The promise alone sets the latest start; a habit can only come sooner. */
export function assessUrgency({ observed, expected, pluggedMs }: Session, wish: Wish, nowMs: number): void {
  const { chargedWh, peakW, rating } = observed;
  const { expectation, urgency } = expected;
  expected.chargedWh = chargedWh;
  expected.remainingWh = owedWh(observed, wish);
  expected.refillW = refillW(observed, nowMs);
  expected.hasBeenFull = hasBeenFull(observed);
  const uncappedMs = latestStartMs(wish.departureMs, expected.remainingWh, expected.refillW);
  expected.latestStartMs = startUnderCapsMs(observed, uncappedMs, wish.departureMs);
  expected.releaseMs = expected.latestStartMs;
  if (rating !== 'rated' || expected.refillW === 0 || expectation === null) return;
  const habitMs = expected.hasBeenFull
    ? refillHabitMs(expected, expectation, nowMs)
    : pluggedMs +
      (chargedWh * HOUR_MS) / Math.max(1, usuallyChargingW(peakW)) +
      bearableDelayMs(expected, expectation, nowMs);
  expected.releaseMs = Math.min(expected.latestStartMs, habitMs);
  // A hold of a few minutes is not worth its commands, so one that has not begun needs as much slack as a return.
  const isUnheld = !expected.isMovable;
  if (isForced(expected.latestStartMs - nowMs, urgency === 'promise')) expected.urgency = 'promise';
  else expected.urgency = isForced(habitMs - nowMs, isUnheld) ? 'habit' : 'none';
}

function bearableDelayMs(expected: Expected, expectation: Expectation, nowMs: number): number {
  const { chargedWh } = expected;
  if (Math.abs(nowMs - expected.consideredMs) >= RECONSIDER_MS) {
    expected.consideredMs = nowMs;
    expected.bearableDelayMs = expectation.bearableDelayMs(nowMs, chargedWh);
    expected.likelyWh = Math.min(expected.remainingWh, expectation.energy.median(chargedWh) - chargedWh);
    expected.endingPerMs = expectation.endingPerMs(nowMs, chargedWh, usuallyChargingW(expected.expectedW));
  }
  return expected.bearableDelayMs;
}

/** A car that has been full takes just what it lacks, and is to have it back before it may leave. */
function refillHabitMs(expected: Expected, expectation: Expectation, nowMs: number): number {
  const { remainingWh, expectedW } = expected;
  if (Math.abs(nowMs - expected.consideredMs) >= RECONSIDER_MS) {
    expected.consideredMs = nowMs;
    expected.bearableDelayMs = expectation.bearableAbsenceMs(nowMs);
  }
  expected.likelyWh = remainingWh;
  expected.endingPerMs = Math.min(1 / RECONSIDER_MS, Math.max(0, expectedW) / (Math.max(1, remainingWh) * HOUR_MS));
  return (
    expected.consideredMs +
    expected.bearableDelayMs -
    (remainingWh * HOUR_MS) / Math.max(1, usuallyChargingW(expected.refillW))
  );
}
