import { limitAt, type Situation, stepsOf } from './composite.js';
import type { Period, Profile, RateUnit } from './profile.js';

export interface CompositeSchedule {
  readonly startMs: number;
  readonly durationS: number;
  readonly unit: RateUnit;
  readonly periods: readonly Period[];
}

/** What the profiles come to for these connectors together: one, or all of the station. */
export function compositeSchedule(
  profiles: readonly Profile[],
  connectors: readonly Situation[],
  asked: Omit<CompositeSchedule, 'periods'>,
): CompositeSchedule {
  const { startMs, durationS, unit } = asked;
  const totalAt = (tMs: number): Pick<Period, 'limit' | 'numberPhases'> & { untilMs: number } => {
    const parts = connectors.map((situation) => {
      const { isDc, ratedA, voltageV, phasesFor } = situation.supply;
      const { amps, numberPhases, untilMs } = limitAt(profiles, situation, tMs);
      const phases = phasesFor(numberPhases);
      return { rate: Math.min(amps, ratedA) * (unit === 'A' ? 1 : phases * voltageV), phases, isDc, untilMs };
    });
    return {
      limit: Math.round(10 * parts.reduce((sum, { rate }) => sum + rate, 0)) / 10,
      numberPhases: parts.some(({ isDc }) => isDc) ? undefined : Math.max(...parts.map(({ phases }) => phases)),
      untilMs: Math.min(...parts.map(({ untilMs }) => untilMs)),
    };
  };
  const periods: Period[] = [];
  for (const { fromMs, limit, numberPhases } of stepsOf(startMs, startMs + 1_000 * durationS, totalAt)) {
    const startPeriod = Math.floor((fromMs - startMs) / 1_000);
    // A schedule counts in whole seconds.
    if (periods.at(-1)?.startPeriod === startPeriod) periods.pop();
    const last = periods.at(-1);
    if (last?.limit !== limit || last?.numberPhases !== numberPhases)
      periods.push({ startPeriod, limit, numberPhases });
  }
  return { ...asked, periods };
}
