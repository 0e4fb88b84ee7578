import { HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { isForced, latestStartMs } from '../planning/departure-guard.js';
import { usuallyChargingW } from '../planning/losses.js';
import type { Session } from './session.js';
import { startUnderCapsMs } from './site-caps.js';
import type { Wish } from './wish.js';

const RECONSIDER_MS = 4 * MINUTE_MS;

/** Works out how long the car can still wait. The promise alone sets the latest start; a habit can only come sooner. */
export function assessUrgency({ observed, expected, pluggedMs }: Session, wish: Wish, nowMs: number): void {
  const { steps, chargedWh, peakW, rating } = observed;
  const { expectation, urgency } = expected;
  expected.chargedWh = chargedWh;
  expected.remainingWh = Math.max(0, wish.energyWh - observed.surelyChargedWh);
  const uncappedMs = latestStartMs(wish.departureMs, expected.remainingWh, steps.fullW);
  expected.latestStartMs = startUnderCapsMs(observed, uncappedMs, wish.departureMs);
  expected.releaseMs = expected.latestStartMs;
  if (rating !== 'rated' || steps.fullW === 0 || expectation === null) return;
  if (Math.abs(nowMs - expected.consideredMs) >= RECONSIDER_MS) {
    expected.consideredMs = nowMs;
    expected.bearableDelayMs = expectation.bearableDelayMs(nowMs, chargedWh);
    expected.likelyWh = Math.min(expected.remainingWh, expectation.energy.median(chargedWh) - chargedWh);
    expected.endingPerMs = expectation.endingPerMs(nowMs, chargedWh, usuallyChargingW(expected.expectedW));
  }
  const atOnceMs = (chargedWh * HOUR_MS) / Math.max(1, usuallyChargingW(peakW));
  const habitMs = pluggedMs + atOnceMs + expected.bearableDelayMs;
  expected.releaseMs = Math.min(expected.latestStartMs, habitMs);
  // A hold of a few minutes is not worth its commands, so one that has not begun needs as much slack as a return.
  const isUnheld = !expected.isMovable;
  if (isForced(expected.latestStartMs - nowMs, urgency === 'promise')) expected.urgency = 'promise';
  else expected.urgency = isForced(habitMs - nowMs, isUnheld) ? 'habit' : 'none';
}
