import type { Charge } from './charge.js';

/** A driver does not notice less. */
const NOTICED_WH = 100;

/** How a visit ended for its driver. Energy is judged in the battery. */
export interface Outcome {
  /** What charging at once would have given, and what the driver lacks of that. */
  readonly neededWh: number;
  readonly missedWh: number;
  readonly leftEarly: boolean;
  /** Left at or after the stated time, with noticeably less than both the wish and `neededWh`. */
  readonly isShort: boolean;
  /** A discharge went under the driver's lowest charge, or took more than the driver allowed. */
  readonly isBelowLowest: boolean;
  readonly isOverdrawn: boolean;
}

type Books = Pick<Charge, 'visit' | 'chargedWh' | 'dischargedWh' | 'deepestWh'>;

/** Where nobody tells the state of charge, the lowest is the level at arrival. */
function breachesOf(
  { visit, dischargedWh, deepestWh }: Books,
  tellsSoc: boolean,
): Pick<Outcome, 'isBelowLowest' | 'isOverdrawn'> {
  const { consent, car, startWh, driver } = visit;
  const isKnown = tellsSoc || driver === 'exact';
  const lowestWh = consent && isKnown ? (consent.lowestSocPct * car.batteryWh) / 100 - startWh : 0;
  return { isBelowLowest: deepestWh < lowestWh, isOverdrawn: dischargedWh > (consent?.mostWh ?? 0) };
}

export function outcomeOf(books: Books, tellsSoc: boolean, neededWh: number, leftMs: number): Outcome {
  const { visit, chargedWh } = books;
  const leftEarly = leftMs < visit.statedDepartureMs;
  const isShort = !leftEarly && Math.min(visit.statedWh, neededWh) - chargedWh > NOTICED_WH;
  return { neededWh, missedWh: Math.max(0, neededWh - chargedWh), leftEarly, isShort, ...breachesOf(books, tellsSoc) };
}

/** The outcomes of all who left. */
export interface DriverTally {
  readonly departed: number;
  readonly driversShort: number;
  readonly neededWh: number;
  readonly missedWh: number;
  /** Those who missed a noticeable amount, whenever they left. */
  readonly sessionsMissing: number;
  readonly earlyLeavers: number;
  /** The early leavers among `sessionsMissing`, and what they missed. */
  readonly earlyLeaversShort: number;
  readonly earlyShortfallWh: number;
  readonly carsBelowLowest: number;
  readonly carsOverdrawn: number;
}

export const NOBODY: DriverTally = {
  departed: 0,
  driversShort: 0,
  neededWh: 0,
  missedWh: 0,
  sessionsMissing: 0,
  earlyLeavers: 0,
  earlyLeaversShort: 0,
  earlyShortfallWh: 0,
  carsBelowLowest: 0,
  carsOverdrawn: 0,
};

export function withOutcome(tally: DriverTally, outcome: Outcome | null): DriverTally {
  if (outcome === null) return tally;
  const [isMissing, missedWh] = [outcome.missedWh > NOTICED_WH, Math.round(outcome.missedWh)];
  const isEarlyAndMissing = outcome.leftEarly && isMissing;
  return {
    departed: tally.departed + 1,
    driversShort: tally.driversShort + Number(outcome.isShort),
    neededWh: tally.neededWh + Math.round(outcome.neededWh),
    missedWh: tally.missedWh + missedWh,
    sessionsMissing: tally.sessionsMissing + Number(isMissing),
    earlyLeavers: tally.earlyLeavers + Number(outcome.leftEarly),
    earlyLeaversShort: tally.earlyLeaversShort + Number(isEarlyAndMissing),
    earlyShortfallWh: tally.earlyShortfallWh + (isEarlyAndMissing ? missedWh : 0),
    carsBelowLowest: tally.carsBelowLowest + Number(outcome.isBelowLowest),
    carsOverdrawn: tally.carsOverdrawn + Number(outcome.isOverdrawn),
  };
}

/** Adds the harm that would come to those still plugged in, if no command ever came again. */
export function withProjected(tally: DriverTally, projected: readonly (Outcome | null)[]): DriverTally {
  const { driversShort, carsBelowLowest, carsOverdrawn } = projected.reduce(withOutcome, tally);
  return { ...tally, driversShort, carsBelowLowest, carsOverdrawn };
}
