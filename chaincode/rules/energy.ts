import type { VerificationRules } from './rulebook.js';
import { BASIS_POINTS, clamp, HOUR_MS, scaleDown } from './units.js';
import type { JudgedSample } from './verifier.js';

/** Sums of power over samples; both are positive. */
export type ByDirection = readonly [upW: number, downW: number];

/** An ISP's running sums. Power is added exactly, and becomes energy only at the end. */
export interface Tally {
  readonly samples: number;
  readonly inBand: number;
  readonly requested: ByDirection;
  readonly measured: ByDirection;
  readonly withinBand: ByDirection;
  /** Only in a channel. */
  readonly penalised?: ByDirection;
}

export interface IspEnergy {
  readonly requestedUpWh: number;
  readonly requestedDownWh: number;
  readonly measuredUpWh: number;
  readonly measuredDownWh: number;
  readonly settledUpWh: number;
  readonly settledDownWh: number;
  /** Only in a channel. */
  readonly penalisedUpWh?: number;
  readonly penalisedDownWh?: number;
}

export type Verdict = 'passed' | 'failed';

export const EMPTY_TALLY: Tally = { samples: 0, inBand: 0, requested: [0, 0], measured: [0, 0], withinBand: [0, 0] };

export function addToTally(tally: Tally, sample: JudgedSample): Tally {
  const deltaW = sample.deltaW ?? 0;
  return {
    samples: tally.samples + 1,
    inBand: tally.inBand + (sample.state === 'in' ? 1 : 0),
    requested: addPower(tally.requested, sample.setpointW),
    measured: addPower(tally.measured, deltaW),
    withinBand: addPower(tally.withinBand, withinBandW(sample)),
    ...(sample.booking && { penalised: addPower(tally.penalised ?? [0, 0], sample.booking.penalisedW) }),
  };
}

/** Overshoot and the wrong direction earn nothing. A channel also pays no more than was asked. */
export function withinBandW({ deltaW, lowerW, upperW, booking }: JudgedSample): number {
  return booking?.paidW ?? clamp(deltaW ?? 0, Math.min(lowerW, 0), Math.max(upperW, 0));
}

export function addPower([upW, downW]: ByDirection, powerW: number): ByDirection {
  return powerW >= 0 ? [upW + powerW, downW] : [upW, downW - powerW];
}

export function verdictOf(tally: Pick<Tally, 'samples' | 'inBand'>, rules: VerificationRules): Verdict {
  return tally.inBand * BASIS_POINTS >= rules.passBp * tally.samples ? 'passed' : 'failed';
}

export function energyOf(tally: Tally, rules: VerificationRules): IspEnergy {
  const toWh = (sumW: number): number => scaleDown(sumW, rules.sampleMs, HOUR_MS);
  const settled = rules.settledVolume === 'setpoint' ? tally.requested : tally.withinBand;
  return {
    requestedUpWh: toWh(tally.requested[0]),
    requestedDownWh: toWh(tally.requested[1]),
    measuredUpWh: toWh(tally.measured[0]),
    measuredDownWh: toWh(tally.measured[1]),
    settledUpWh: toWh(settled[0]),
    settledDownWh: toWh(settled[1]),
    ...(tally.penalised && { penalisedUpWh: toWh(tally.penalised[0]), penalisedDownWh: toWh(tally.penalised[1]) }),
  };
}
