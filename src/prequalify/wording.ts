import { type Limits, sizesOf } from '../bsp/rehearsal/pattern.js';
import { grouped, kilowatts, seconds, timeOfDay } from '../report/format.js';
import type { StepResult } from './judge.js';
import type { Outcome } from './outcome.js';

export function poolLabel({ pool, run }: Outcome): string {
  return pool.kind === 'live' && run.onSimulators > 0 ? 'live with simulated chargers' : pool.kind;
}

export function poolSentence({ pool, run }: Outcome): string {
  if (pool.kind === 'live') {
    const simulated =
      run.onSimulators > 0 ? `, and ${run.onSimulators} of the ${run.vehicles} cars were on simulated chargers` : '';
    return `Live pool: the running gateway of ${pool.bsp} moved the cars that were connected to it${simulated}.`;
  }
  const source = pool.sessions === null ? 'invented' : `made from ${pool.sessions}`;
  return `Simulated pool: no real charger or car took part. The gateway's own logic ran in virtual time on a fleet of ${grouped(pool.sessionsPerDay, 0)} sessions a day, ${source}.`;
}

export function verdictSentences({
  verdict,
  abortedBecause,
  faults,
  missed,
  samples,
  pattern,
  run,
}: Outcome): string[] {
  const { upW, downW } = sizesOf(pattern.steps);
  const heading = { passed: 'Passed', failed: 'Failed', aborted: `Aborted, because ${abortedBecause}` }[verdict];
  return [
    `${heading}: ${grouped(missed, 0)} of ${grouped(samples, 0)} judged samples missed the limits.`,
    ...faults,
    ...(run.rangeW < upW + downW
      ? [
          `The pool had not the room: the pattern spans ${kilowatts(upW + downW)}, and the chargers that had been seen to follow a limit could move by ${kilowatts(run.rangeW)}.`,
        ]
      : []),
  ];
}

/** What only a simulation knows. */
export function truthSentences({ pool, trulyMissed }: Outcome): string[] {
  if (pool.kind === 'live') return [];
  return [
    `Samples that miss by the cars' true power, in place of their meters: ${trulyMissed}. Drivers short of their promise: ${pool.driversShort}.`,
  ];
}

export function limitsSentence({ toleranceW, overshootW, allowedBp, allowedSamples }: Limits): string {
  const allowances = [
    ...(allowedBp === null ? [] : [`${allowedBp / 100} % of each step's samples`]),
    ...(allowedSamples === null ? [] : [`${grouped(allowedSamples, 0)} samples of the whole pattern`]),
  ];
  return `A delivery may be ${kilowatts(toleranceW)} short or ${kilowatts(overshootW)} over, and a rest ${kilowatts(toleranceW)} off either way. At most ${allowances.join(' and ')} may miss that.`;
}

export function methodSentences({ pool, run, pattern }: Outcome): string[] {
  const meters =
    pool.kind === 'live'
      ? "the chargers' own meters, as they reported to the gateway. No independent meter was read"
      : `the simulated chargers' meters, which report every ${pool.meterIntervalS} s, with errors and noise`;
  return [
    `The pool's power was sampled every ${seconds(run.sampleMs)}. It is the sum of the latest readings of ${meters}. A car counts if its owner gave permission.`,
    `The baseline is the draw that the pool keeps when nothing is asked. It was fixed at ${kilowatts(-run.baselineW)} before the start, when the pool drew ${kilowatts(-run.beforeW)} with ${grouped(run.vehicles, 0)} cars and could move over a range of ${kilowatts(run.rangeW)}. In the rests the gateway steered the pool towards it.`,
    'ΔP is the baseline less the draw, so upward, which means charging less, is positive. In the CSV, charging is negative.',
    `The setpoint came from the gateway itself, not over a link from a TSO. It ${pattern.shape === 'step' ? 'jumped at the start of' : 'moved evenly through'} each change. Only the steady part after a change is judged. A sample whose power is unknown counts as missed.`,
    ...(pool.kind === 'live'
      ? []
      : [`The simulation's settings: --drivers ${pool.drivers} --cars ${pool.cars} --seed ${pool.seed}.`]),
  ];
}

export function stepRows({ steps, pattern }: Outcome, zone: string): string[][] {
  const power = (powerW: number | null): string => (powerW === null ? '' : kilowatts(powerW));
  const kindOf = ({ setpointW }: StepResult): string => ['down', 'rest', 'up'][1 + Math.sign(setpointW)] ?? '';
  return [
    [
      'step',
      'steady from',
      'setpoint',
      'change',
      'steady',
      'reached in',
      'mean ΔP',
      'least',
      'most',
      'samples',
      'missed',
      '',
    ],
    ...steps.map((step, index) => [
      `${step.step} ${kindOf(step)}`,
      timeOfDay(step.steadyFromMs, zone),
      kilowatts(step.setpointW),
      seconds(pattern.steps[index]?.changeMs ?? 0),
      seconds(step.untilMs - step.steadyFromMs),
      step.reachedAfterMs === null ? (step.samples > 0 ? 'never' : '') : seconds(step.reachedAfterMs),
      power(step.meanW),
      power(step.leastW),
      power(step.mostW),
      String(step.samples),
      missedText(step),
      step.failed ? 'failed' : '',
    ]),
  ];
}

function missedText(step: StepResult): string {
  const kinds = (['short', 'over', 'off', 'unknown'] as const).filter((kind) => step[kind] > 0);
  return kinds.map((kind) => `${step[kind]} ${kind}`).join(', ') || '0';
}
