import { between, type Random } from '../runtime/random.js';

const IGNORING_SHARE = 0.03;
const MISBEHAVIOURS = ['ignoresLimits', 'metersSlowly', 'dropsOff', 'carsSleep'] as const;

/** What is peculiar to one charger. The gateway is told none of it. */
export interface Hardware {
  readonly isDc: boolean;
  readonly voltageV: number;
  readonly reactionMs: number;
  /** The meter's standing error as a factor, and the spread of its noise. */
  readonly meterGain: number;
  readonly meterNoise: number;
  /** A reading gives the power of this long before its stamp. */
  readonly readingAgeMs: number;
  /** It answers "Accepted" to every limit, and applies none. */
  readonly ignoresLimits: boolean;
  /** It reports once a minute, whatever it has agreed to. */
  readonly metersSlowly: boolean;
  /** It loses its connection for minutes at a time. */
  readonly dropsOff: boolean;
  /** Its cars do not resume after a pause until they are woken. */
  readonly carsSleep: boolean;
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
    metersSlowly: false,
    dropsOff: false,
    carsSleep: false,
  };
}

/** The fault of the charger at `index`, in a fleet where `share` have one, in equal parts. */
export function misbehaviourOf(index: number, share: number): Partial<Hardware> {
  const before = Math.floor(index * share + 1e-9);
  const kind = MISBEHAVIOURS[before % MISBEHAVIOURS.length];
  return kind && Math.floor((index + 1) * share + 1e-9) > before ? { [kind]: true } : {};
}
