import { HOUR_MS, MINUTE_MS, periodStartMs } from '../../chaincode/rules/units.js';
import { between, type Random } from '../runtime/random.js';
import type { Car } from './car.js';
import type { DriverKind } from './choices.js';

/** What drivers who do not know their need leave the wish at. */
export const USUAL_WISH_WH = 25_000;
export const NO_PERMISSION_SHARE = 0.03;
const EARLY_LEAVER_SHARE = 0.1;
const NO_PAUSE_SHARE = 0.2;
const TO_FULL_SHARE = 0.2;

/** The truth of one car's stay at a charger. */
export interface Stay {
  readonly car: Car;
  readonly plugInMs: number;
  readonly leavesMs: number;
  /** The car stops by itself when its battery has gained this much. */
  readonly energyWh: number;
}

/** A driver's leave to discharge. */
export interface Consent {
  readonly lowestSocPct: number;
  readonly mostWh: number;
  readonly withoutSoc: boolean;
}

/** What the gateway is told of a stay, by the driver or by a standing wish. */
export interface Stated {
  readonly driver: DriverKind;
  /** An early leaver's is later than `leavesMs`. */
  readonly statedDepartureMs: number;
  readonly statedWh: number;
  readonly permits: boolean;
  readonly mayPause: boolean;
  readonly consent?: Consent;
}

export interface Visit extends Stay, Stated {
  readonly startWh: number;
}

/** A driver who says at each plug-in when the car will leave. */
export function statedAtPlugIn(stay: Stay, driver: Exclude<DriverKind, 'standing'>, random: Random): Stated {
  const isEarly = random() < EARLY_LEAVER_SHARE;
  const statedMs = stay.leavesMs + (isEarly ? between(random, HOUR_MS, 3 * HOUR_MS) : 0);
  return {
    driver,
    statedDepartureMs: Math.max(stay.plugInMs, periodStartMs(statedMs, 15 * MINUTE_MS)),
    statedWh: driver === 'exact' ? stay.energyWh : Math.max(USUAL_WISH_WH, stay.energyWh),
    permits: random() >= NO_PERMISSION_SHARE,
    mayPause: random() >= NO_PAUSE_SHARE,
  };
}

export function visitOf({ car, plugInMs, leavesMs, energyWh }: Stay, stated: Stated, random: Random): Visit {
  const batteryWh = Math.max(car.batteryWh, Math.ceil(energyWh / 0.75));
  const targetWh = batteryWh * (random() < TO_FULL_SHARE ? 1 : 0.8);
  return {
    car: batteryWh === car.batteryWh ? car : { ...car, batteryWh },
    plugInMs,
    leavesMs,
    energyWh,
    startWh: targetWh - energyWh,
    driver: stated.driver,
    statedDepartureMs: stated.statedDepartureMs,
    statedWh: stated.statedWh,
    permits: stated.permits,
    mayPause: stated.mayPause,
  };
}
