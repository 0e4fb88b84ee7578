import { BASIS_POINTS } from '../../chaincode/rules/units.js';
import { type Limits, type Pattern, setpointIn, type TimedStep, timedSteps } from '../bsp/rehearsal/pattern.js';
import type { RehearsalSample, Run } from '../bsp/rehearsal/record.js';

/** `off` is a rest that strays either way. A sample in a `change` is not judged. */
export type SampleState = 'in' | 'short' | 'over' | 'off' | 'unknown' | 'change';

export interface Row {
  readonly tMs: number;
  /** From 1. */
  readonly step: number;
  readonly setpointW: number;
  readonly poolW: number | null;
  readonly deltaW: number | null;
  /** In a change they span the limits before it and after it. */
  readonly lowerW: number;
  readonly upperW: number;
  readonly state: SampleState;
}

export interface StepResult extends Record<Exclude<SampleState, 'in' | 'change'>, number> {
  readonly step: number;
  readonly setpointW: number;
  readonly steadyFromMs: number;
  readonly untilMs: number;
  /** Of the steady part, as are all figures but `reachedAfterMs`. */
  readonly samples: number;
  readonly missed: number;
  readonly meanW: number | null;
  readonly leastW: number | null;
  readonly mostW: number | null;
  /** From the start of the change to the first sample within the step's limits. */
  readonly reachedAfterMs: number | null;
  /** It missed more than the allowed share. */
  readonly failed: boolean;
}

export interface Judgement {
  readonly rows: readonly Row[];
  readonly steps: readonly StepResult[];
  readonly samples: number;
  readonly missed: number;
  /** The limits that were broken, a sentence each. */
  readonly faults: readonly string[];
}

/** Judges every sample that was due before `untilMs`. One that is missing counts against the pool. */
export function judge(
  { steps, shape, limits }: Pattern,
  { startMs, sampleMs, baselineW }: Pick<Run, 'startMs' | 'sampleMs' | 'baselineW'>,
  samples: readonly RehearsalSample[],
  untilMs = Number.POSITIVE_INFINITY,
): Judgement {
  const powersW = new Map(samples);
  const judged = timedSteps(steps).map((step, index) => {
    const dueMs = dueOffsetsMs(step, sampleMs).filter((offsetMs) => startMs + offsetMs < untilMs);
    const rows = dueMs.map((offsetMs): Row => {
      const poolW = powersW.get(startMs + offsetMs) ?? null;
      const deltaW = poolW === null ? null : poolW - baselineW;
      const isSteady = offsetMs >= step.steadyFromMs;
      const edgesW = [...bandOf(step.setpointW, limits), ...(isSteady ? [] : bandOf(step.beforeW, limits))];
      return {
        tMs: startMs + offsetMs,
        step: index + 1,
        setpointW: setpointIn(step, shape, offsetMs),
        poolW,
        deltaW,
        lowerW: Math.min(...edgesW),
        upperW: Math.max(...edgesW),
        state: isSteady ? stateOf(deltaW, step.setpointW, limits) : 'change',
      };
    });
    return { rows, result: { step: index + 1, ...resultOf(step, rows, limits, { startMs, sampleMs }) } };
  });
  const results = judged.map(({ result }) => result);
  const total = (figure: 'samples' | 'missed'): number => results.reduce((sum, result) => sum + result[figure], 0);
  return {
    rows: judged.flatMap(({ rows }) => rows),
    steps: results,
    samples: total('samples'),
    missed: total('missed'),
    faults: faultsOf(results, total('missed'), limits),
  };
}

function dueOffsetsMs({ fromMs, untilMs }: Pick<TimedStep, 'fromMs' | 'untilMs'>, sampleMs: number): number[] {
  const first = Math.ceil(fromMs / sampleMs);
  return Array.from({ length: Math.ceil(untilMs / sampleMs) - first }, (_, i) => (first + i) * sampleMs);
}

function bandOf(setpointW: number, { toleranceW, overshootW }: Limits): [lowerW: number, upperW: number] {
  return [setpointW - (setpointW < 0 ? overshootW : toleranceW), setpointW + (setpointW > 0 ? overshootW : toleranceW)];
}

function stateOf(deltaW: number | null, setpointW: number, limits: Limits): Exclude<SampleState, 'change'> {
  if (deltaW === null) return 'unknown';
  const [lowerW, upperW] = bandOf(setpointW, limits);
  if (deltaW >= lowerW && deltaW <= upperW) return 'in';
  if (setpointW === 0) return 'off';
  return Math.sign(deltaW - setpointW) === Math.sign(setpointW) ? 'over' : 'short';
}

function resultOf(
  { setpointW, fromMs, steadyFromMs, untilMs }: TimedStep,
  rows: readonly Row[],
  limits: Limits,
  { startMs, sampleMs }: Pick<Run, 'startMs' | 'sampleMs'>,
): Omit<StepResult, 'step'> {
  const steady = rows.filter(({ state }) => state !== 'change');
  const count = (wanted: SampleState): number => steady.filter(({ state }) => state === wanted).length;
  const deltasW = steady.flatMap(({ deltaW }) => deltaW ?? []).sort((a, b) => a - b);
  const reached = rows.find(({ deltaW }) => stateOf(deltaW, setpointW, limits) === 'in');
  const missed = steady.length - count('in');
  // Of the whole step, so that one which was cut short is not failed on its first few samples.
  const due = dueOffsetsMs({ fromMs: steadyFromMs, untilMs }, sampleMs).length;
  return {
    setpointW,
    steadyFromMs: startMs + steadyFromMs,
    untilMs: startMs + untilMs,
    samples: steady.length,
    missed,
    short: count('short'),
    over: count('over'),
    off: count('off'),
    unknown: count('unknown'),
    meanW: deltasW.length === 0 ? null : Math.round(deltasW.reduce((sumW, deltaW) => sumW + deltaW) / deltasW.length),
    leastW: deltasW[0] ?? null,
    mostW: deltasW.at(-1) ?? null,
    reachedAfterMs: reached ? reached.tMs - startMs - fromMs : null,
    failed: limits.allowedBp !== null && missed * BASIS_POINTS > limits.allowedBp * due,
  };
}

function faultsOf(steps: readonly StepResult[], allMissed: number, { allowedBp, allowedSamples }: Limits): string[] {
  const faults = steps
    .filter(({ failed }) => failed)
    .map(
      ({ step, missed, samples }) =>
        `Step ${step} missed ${missed} of ${samples} samples, and ${(allowedBp ?? 0) / 100} % may miss.`,
    );
  if (allowedSamples !== null && allMissed > allowedSamples)
    faults.push(`The missed samples are ${allMissed} in all, and ${allowedSamples} may miss.`);
  return faults;
}
