import { between, type Random } from '../runtime/random.js';
import type { Behaviours } from './behaviours.js';
import type { Car } from './car.js';

const IGNORING_SHARE = 0.03;

/** What is peculiar to one charger. The gateway is told none of it. */
export interface Hardware extends Behaviours {
  readonly isDc: boolean;
  /** It can discharge a car: on 2.1 by setpoint, and on the older versions by a negative limit. */
  readonly isBidirectional?: boolean;
  /** It talks to such a car by ISO 15118-20, and so knows its state of charge also on AC. */
  readonly hearsCar?: boolean;
  readonly voltageV: number;
  readonly reactionMs: number;
  /** The meter's standing error as a factor, and the spread of its noise. */
  readonly meterGain: number;
  readonly meterNoise: number;
  /** A reading gives the power of this long before its stamp. */
  readonly readingAgeMs: number;
}

export function imperfectHardware(random: Random): Hardware {
  return {
    isDc: false,
    voltageV: between(random, 225, 235),
    reactionMs: Math.round(between(random, 1_000, 10_000)),
    meterGain: between(random, 0.995, 1.005),
    meterNoise: 0.005,
    ignoresLimits: random() < IGNORING_SHARE,
    readingAgeMs: Math.round(between(random, 0, 3_000)),
  };
}

export function deliversDc({ isDc, dcRefusesNumberPhases = false }: Hardware): boolean {
  return isDc || dcRefusesNumberPhases;
}

export function takesOnlyWatts(hardware: Hardware): boolean {
  return deliversDc(hardware) || hardware.wattsOnly === true || hardware.wattsAsTheyAre === true;
}

export function tellsSoc({ hearsCar = false }: Hardware, car: Car): boolean {
  return car.isDc === true || (hearsCar && car.bidirectional !== undefined);
}
