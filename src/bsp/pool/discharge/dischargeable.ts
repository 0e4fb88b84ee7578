import { HOUR_MS, MINUTE_MS } from '../../../../chaincode/rules/units.js';
import { LAST_MS } from '../../control/discharging.js';
import { type DischargeRange, isDischarge, PAUSE } from '../../control/steps.js';
import type { Dischargeable } from '../../control/vehicle.js';
import { dischargeWithinMs } from '../../planning/departure-guard.js';
import { surelyChargingW } from '../../planning/losses.js';
import type { Charger } from '../charger.js';
import type { Session } from '../session.js';
import { leastCapW } from '../site-caps.js';
import type { Wish } from '../wish.js';
import { lowestLevelWh, refillW } from './battery.js';
import { LEAST_DISCHARGE_W } from './export-meter.js';
import type { Hindrance } from './hindrance.js';

/** For a charger that acts late, or whose clock is slow. */
const OVERRUN_MS = 90_000;
/** A discharge is not begun for less time. */
const LEAST_START_MS = 4 * MINUTE_MS;
/** From charging to discharging, in one session. */
const MOST_TURNS = 4;
/** After a discharge, before the plan charges the car again. The next one then needs no turn. */
const REST_MS = 10 * MINUTE_MS;

/** What driver, owner, car and departure allow, whether or not the charger has been tested. Call it after `assessUrgency`. */
export function allowedDischarge(session: Session, charger: Charger, nowMs: number): Dischargeable | Hindrance {
  const { promised, observed, commanded, expected } = session;
  const { wish } = promised;
  if (!wish?.permission || !wish.discharge) return 'no-consent';
  const range = rangeOf(session, charger);
  if (typeof range === 'string') return range;
  const lowestWh = lowestLevelWh(observed, wish);
  if (lowestWh === null) return 'soc-unknown';
  if (charger.record.discharges === false) return 'failed';

  const isUnderWay = isDischarge(commanded.limit?.level);
  // What has flowed since the last reading is not in the books yet.
  const fromMs = observed.battery?.order ? Math.min(nowMs, observed.battery.countedMs) : nowMs;
  const isEnough = (durationMs: number): boolean =>
    fromMs + durationMs - nowMs >= (isUnderWay ? LAST_MS : LEAST_START_MS);
  const drainW = -surelyChargingW(-range.mostW);
  const toLowestMs = ((observed.surelyChargedWh - lowestWh) * HOUR_MS) / drainW - OVERRUN_MS;
  if (!isEnough(toLowestMs)) return 'at-lowest';
  const allowedWh = wish.discharge.mostWh - (observed.battery?.dischargedWh ?? 0);
  const lastsMs = Math.min(toLowestMs, (allowedWh * HOUR_MS) / range.mostW - OVERRUN_MS);
  const turnsLeft = MOST_TURNS - (observed.battery?.turns ?? 0);
  if (!isEnough(lastsMs) || (turnsLeft <= 0 && !isUnderWay && !isStoppedByUs(session))) return 'used-up';
  const refillPerMs = drainW / Math.max(1, surelyChargingW(slowestRefillW(session, wish, nowMs)));
  const inTimeMs = dischargeWithinMs(expected.releaseMs - fromMs, refillPerMs, 1);
  if (!isEnough(inTimeMs)) return 'no-time';
  return { ...range, lastsMs, untilMs: fromMs + Math.min(lastsMs, inTimeMs), refillPerMs, allowedWh, turnsLeft };
}

/** Whether an assessment that found this has to be made anew before its usual time. */
export function lastsUntilMs(discharge: Dischargeable | null, isUnderWay: boolean): number {
  return (discharge?.untilMs ?? Number.POSITIVE_INFINITY) - (isUnderWay ? LAST_MS : LEAST_START_MS) + 1;
}

/** It has been held at a pause since its last discharge. */
export function isStoppedByUs({ observed, commanded }: Session): boolean {
  return commanded.limit?.level === PAUSE && (observed.battery?.stoppedMs ?? null) !== null;
}

export function restsUntilMs(session: Session): number {
  return isStoppedByUs(session) ? (session.observed.battery?.stoppedMs ?? 0) + REST_MS : 0;
}

function slowestRefillW({ observed }: Session, { departureMs }: Wish, nowMs: number): number {
  return Math.min(refillW(observed, nowMs), leastCapW(observed, nowMs, departureMs));
}

function rangeOf(
  { observed }: Session,
  { traits, record, exportLimitW, connectors }: Charger,
): DischargeRange | Hindrance {
  const { steps, needs, battery, knowsPhases, peakW } = observed;
  if (exportLimitW === 0) return 'no-export';
  // Every discharge passes through a pause.
  if (!traits.discharge || !traits.mayPause || record.resumesAfterPause === false) return 'charger-cannot';
  const { wattsPerLevel, floorLevel, isDc } = steps;
  const byLimit = knowsPhases || isDc ? { leastW: floorLevel * wattsPerLevel, mostW: peakW } : undefined;
  const offer = traits.discharge === 'setpoint' ? needs?.discharge : byLimit;
  if (offer === undefined) return 'car-cannot';
  const inLevels = (powerW: number): number => Math.floor((powerW + 1) / wattsPerLevel) * wattsPerLevel;
  const leastW = Math.max(1, Math.ceil((offer.leastW || LEAST_DISCHARGE_W) / wattsPerLevel)) * wattsPerLevel;
  const carsW = inLevels(Math.min(offer.mostW, battery?.mostW ?? offer.mostW));
  const sitesW = inLevels(exportLimitW / Math.max(1, connectors.size));
  if (carsW < leastW) return 'car-cannot';
  return sitesW < leastW ? 'no-export' : { leastW, mostW: Math.min(carsW, sitesW) };
}
