import { HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { surelyChargingW } from './losses.js';

/** A battery slows down near full, and an AC charger does not say when: the last part may take twice as long. */
const TAPER_WH = 8_000;
export const MAX_TAPER_MS = HOUR_MS;
const MARGIN_MS = 20 * MINUTE_MS;
/** Release comes this long before the latest start, so that it does not race the limit's own end. */
export const RELEASE_SLACK_MS = 4 * MINUTE_MS;
/** A vehicle that was released needs this much slack to be used again, or it would flap. */
const RETURN_SLACK_MS = 30 * MINUTE_MS;

/** The time from which a vehicle needs full power to have its energy in the battery by departure. */
export function latestStartMs(departureMs: number, remainingWh: number, fullW: number): number {
  const durationMs = (energyWh: number): number => (energyWh * HOUR_MS) / Math.max(surelyChargingW(fullW), 1);
  const taperMs = Math.min(durationMs(Math.min(remainingWh, TAPER_WH)), MAX_TAPER_MS);
  return Math.floor(departureMs - durationMs(remainingWh) - taperMs - MARGIN_MS);
}

/**
 * How long a car may discharge within its slack. Each ms of it costs `refillPerMs` of charging, twice that while the
 * allowance for the taper still grows, and `waitPerMs` for the time that passes meanwhile.
 */
export function dischargeWithinMs(slackMs: number, refillPerMs: number, waitPerMs: 0 | 1): number {
  const usableMs = slackMs - 2 * RELEASE_SLACK_MS;
  return Math.max(0, usableMs / (waitPerMs + 2 * refillPerMs), (usableMs - MAX_TAPER_MS) / (waitPerMs + refillPerMs));
}

/** Whether the vehicle must charge at full power now, whatever else is asked. */
export function isForced(slackMs: number, wasForced: boolean): boolean {
  return slackMs < (wasForced ? RETURN_SLACK_MS : RELEASE_SLACK_MS);
}
