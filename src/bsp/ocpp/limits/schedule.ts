import { withoutRepeats } from '../../control/caps.js';
import { NOMINAL_VOLTAGE_V } from '../../control/steps.js';
import type { Cap } from '../../edge.js';
import { type Fields, fieldsOf, integerOf, keywordOf, listOf, numberOf } from '../lenient.js';

const MAX_PERIODS = 1_024;

/** The periods of a charging schedule that begins at `startMs`, and its end if it has one. */
export function periodsOf(schedule: Fields, startMs: number, askedUnit: 'A' | 'W' = 'A'): Cap[] {
  const isWatts = (keywordOf(schedule.chargingRateUnit) ?? askedUnit.toLowerCase()) === 'w';
  const periods = listOf(schedule.chargingSchedulePeriod)
    .slice(0, MAX_PERIODS)
    .map(fieldsOf)
    .map((period): Cap => {
      const fromMs = startMs + 1_000 * (numberOf(period.startPeriod) ?? 0);
      const [limit = -1, phases = 0] = [numberOf(period.limit), integerOf(period.numberPhases)];
      // Some firmware writes −1 for no limit.
      if (limit < 0) return noCapFrom(fromMs);
      if (!isWatts) return { fromMs, currentA: limit, powerW: null };
      return { fromMs, currentA: phases > 0 ? limit / (phases * NOMINAL_VOLTAGE_V) : null, powerW: limit };
    })
    .sort((a, b) => a.fromMs - b.fromMs);
  const durationS = numberOf(schedule.duration);
  if (durationS === undefined || durationS <= 0) return periods;
  const endMs = startMs + 1_000 * durationS;
  return [...periods.filter(({ fromMs }) => fromMs < endMs), noCapFrom(endMs)];
}

export function noCapFrom(fromMs: number): Cap {
  return { fromMs, currentA: null, powerW: null };
}

/** A composite schedule, whose end is only where the answer ends: its last period is taken to go on. */
export function capsInComposite(schedule: Fields, startMs: number, askedUnit: 'A' | 'W'): Cap[] {
  const periods = periodsOf({ ...schedule, duration: undefined }, startMs, askedUnit);
  const isLate = (periods[0]?.fromMs ?? startMs) > startMs;
  return withoutRepeats(isLate ? [noCapFrom(startMs), ...periods] : periods);
}
