import type { Pattern } from '../bsp/rehearsal/pattern.js';
import type { RehearsalSample, Run } from '../bsp/rehearsal/record.js';
import { type Judgement, judge } from './judge.js';

export interface LivePool {
  readonly kind: 'live';
  readonly bsp: string;
}

export interface SimulatedPool {
  readonly kind: 'simulated';
  /** The name of the file that the fleet was made from; null for an invented one. */
  readonly sessions: string | null;
  readonly sessionsPerDay: number;
  readonly drivers: string;
  readonly cars: string;
  readonly meterIntervalS: number;
  readonly seed: number;
  /** Those who left short of their promise, or would if the gateway died at the pattern's end. */
  readonly driversShort: number;
}

/** What a rehearsal that began has left behind. */
export interface Recording {
  readonly pool: LivePool | SimulatedPool;
  readonly pattern: Pattern;
  readonly run: Run;
  readonly metered: readonly RehearsalSample[];
  /** What the simulated cars really drew, at the same times. */
  readonly truth: readonly RehearsalSample[] | null;
  /** Null if it ran to its end. */
  readonly abortedBecause: string | null;
}

export interface Outcome extends Recording, Judgement {
  readonly verdict: 'passed' | 'failed' | 'aborted';
  /** By the same limits, on the cars' true power. */
  readonly trulyMissed: number | null;
}

export function outcomeOf(recording: Recording): Outcome {
  const { pattern, run, metered, truth, abortedBecause } = recording;
  const untilMs = abortedBecause === null ? undefined : (metered.at(-1)?.[0] ?? 0) + 1;
  const judgement = judge(pattern, run, metered, untilMs);
  const ended = judgement.faults.length === 0 ? 'passed' : 'failed';
  return {
    ...recording,
    ...judgement,
    verdict: abortedBecause === null ? ended : 'aborted',
    trulyMissed: truth && judge(pattern, run, truth, untilMs).missed,
  };
}
