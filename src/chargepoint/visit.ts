import { HOUR_MS, MINUTE_MS, periodStartMs } from '../../chaincode/rules/units.js';
import { between, type Random } from '../runtime/random.js';

export const NOMINAL_VOLTAGE_V = 230;
const EARLY_LEAVER_SHARE = 0.1;
const NO_PERMISSION_SHARE = 0.03;
const NO_PAUSE_SHARE = 0.2;
const TO_FULL_SHARE = 0.2;

export interface Car {
  readonly phases: 1 | 3;
  readonly maxA: number;
  readonly batteryWh: number;
  /** `phases` and `maxA` then describe the charger's side towards the grid. */
  readonly isDc?: boolean;
}

/** One car's stay at a charger. */
export interface Visit {
  readonly car: Car;
  readonly plugInMs: number;
  readonly leavesMs: number;
  /** What the driver tells the gateway; an early leaver's is later than `leavesMs`. */
  readonly statedDepartureMs: number;
  readonly startWh: number;
  /** The car stops by itself when it has taken this much. */
  readonly energyWh: number;
  readonly permits: boolean;
  readonly mayPause: boolean;
}

export function ratedW({ phases, maxA }: Car): number {
  return phases * maxA * NOMINAL_VOLTAGE_V;
}

/** Adds the driver's behaviour to the bare facts of a stay. */
export function visitOf(stay: Pick<Visit, 'car' | 'plugInMs' | 'leavesMs' | 'energyWh'>, random: Random): Visit {
  const batteryWh = Math.max(stay.car.batteryWh, Math.ceil(stay.energyWh / 0.75));
  const isEarly = random() < EARLY_LEAVER_SHARE;
  const statedMs = stay.leavesMs + (isEarly ? between(random, HOUR_MS, 3 * HOUR_MS) : 0);
  const targetWh = batteryWh * (random() < TO_FULL_SHARE ? 1 : 0.8);
  return {
    car: { ...stay.car, batteryWh },
    plugInMs: stay.plugInMs,
    leavesMs: stay.leavesMs,
    energyWh: stay.energyWh,
    statedDepartureMs: Math.max(stay.plugInMs, periodStartMs(statedMs, 15 * MINUTE_MS)),
    startWh: targetWh - stay.energyWh,
    permits: random() >= NO_PERMISSION_SHARE,
    mayPause: random() >= NO_PAUSE_SHARE,
  };
}
