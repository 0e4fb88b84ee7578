import { between, type Random } from '../runtime/random.js';

const IGNORING_SHARE = 0.03;

/** What is peculiar to one charger. The gateway is told none of it. */
export interface Hardware {
  readonly voltageV: number;
  readonly reactionMs: number;
  /** The meter's standing error as a factor, and the spread of its noise. */
  readonly meterGain: number;
  readonly meterNoise: number;
  /** It answers "Accepted" to every limit, and applies none. */
  readonly ignoresLimits: boolean;
}

export function imperfectHardware(random: Random): Hardware {
  return {
    voltageV: between(random, 225, 235),
    reactionMs: Math.round(between(random, 1_000, 10_000)),
    meterGain: between(random, 0.995, 1.005),
    meterNoise: 0.005,
    ignoresLimits: random() < IGNORING_SHARE,
  };
}
