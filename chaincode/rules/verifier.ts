import { type Band, bandEdges, compactBand, IDLE_BAND, withSetpoint } from './band.js';
import { type BidTerms, rampWPerMin } from './bid.js';
import { toleranceW, type VerificationRules } from './rulebook.js';

export type SampleState = 'in' | 'below' | 'above' | 'missing';

export interface PoolSample {
  readonly tMs: number;
  readonly poolW: number | null;
  /** The declared baseline; `forecast` only. */
  readonly referenceW: number | null;
  /** The power that assets already had when they entered the pool, since the sample before. */
  readonly joinedW: number;
  /** False for a figure that may be judged but must not become P0. */
  readonly mayBeP0: boolean;
}

export interface JudgedSample {
  readonly tMs: number;
  readonly setpointW: number;
  readonly poolW: number | null;
  readonly baselineW: number | null;
  /** The sample that a frozen baseline was taken from. */
  readonly p0Ms: number | null;
  readonly deltaW: number | null;
  readonly lowerW: number;
  readonly upperW: number;
  readonly toleranceW: number;
  readonly state: SampleState;
}

interface Frozen {
  readonly p0Ms: number;
  readonly baselineW: number;
}

/** What is carried from one sample to the next. Plain JSON, so that it can be stored. */
export interface Verifier {
  readonly band: Band;
  /** The lowest ramp and the largest size among the bids drawn on so far; null while idle. */
  readonly drawn: { readonly wPerMin: number; readonly sizeW: number } | null;
  readonly lastKnown: Frozen | null;
  readonly activation: { readonly frozen: Frozen | null } | null;
}

export const IDLE_VERIFIER: Verifier = { band: IDLE_BAND, drawn: null, lastKnown: null, activation: null };

/** `bid` is the bid that covers the setpoint; a setpoint of 0 needs none. Repeat a setpoint that enters a new bid. */
export function takeSetpoint(verifier: Verifier, tMs: number, setpointW: number, bid: BidTerms | null): Verifier {
  const band = withSetpoint(verifier.band, tMs, setpointW);
  if (setpointW === 0) return { ...verifier, band };
  if (bid === null) throw new Error(`setpoint ${setpointW} W at ${tMs} came without its bid`);
  const drawn = {
    wPerMin: Math.min(rampWPerMin(bid), verifier.drawn?.wPerMin ?? Number.POSITIVE_INFINITY),
    sizeW: Math.max(bid.sizeW, verifier.drawn?.sizeW ?? 0),
  };
  return { ...verifier, band, drawn };
}

/**
 * Judges the next sample, after every setpoint up to its time was taken. `judged` is null outside an activation.
 * `slowestWPerMin` is the lowest ramp that any later bid can have.
 */
export function takeSample(
  verifier: Verifier,
  sample: PoolSample,
  rules: VerificationRules,
  slowestWPerMin: number,
): { verifier: Verifier; judged: JudgedSample | null } {
  const { tMs, poolW, joinedW } = sample;
  const withJoiners = (frozen: Frozen | null): Frozen | null =>
    frozen && { p0Ms: frozen.p0Ms, baselineW: frozen.baselineW + joinedW };
  const lastKnown =
    poolW !== null && sample.mayBeP0 ? { p0Ms: tMs, baselineW: poolW } : withJoiners(verifier.lastKnown);
  const idle = { verifier: { ...IDLE_VERIFIER, lastKnown }, judged: null };
  const { band, drawn } = verifier;
  if (drawn === null) return idle;

  const ramp = { wPerMin: drawn.wPerMin, responseMs: rules.responseMs };
  const { lowerW, upperW } = bandEdges(band, tMs, ramp);
  if (lowerW === 0 && upperW === 0) return idle;

  const frozen = withJoiners(verifier.activation ? verifier.activation.frozen : verifier.lastKnown);
  const isFrozen = rules.baseline === 'frozen';
  const baselineW = isFrozen ? (frozen?.baselineW ?? null) : sample.referenceW;
  const deltaW = poolW === null || baselineW === null ? null : poolW - baselineW;
  const allowedW = toleranceW(rules, drawn.sizeW);
  return {
    verifier: { band: compactBand(band, tMs, ramp, slowestWPerMin), drawn, lastKnown, activation: { frozen } },
    judged: {
      tMs,
      setpointW: band.setpointW,
      poolW,
      baselineW,
      p0Ms: isFrozen ? (frozen?.p0Ms ?? null) : null,
      deltaW,
      lowerW,
      upperW,
      toleranceW: allowedW,
      state: stateOf(deltaW, lowerW - allowedW, upperW + allowedW),
    },
  };
}

/** The sample as it is judged when another ΔP counts than the measured one. */
export function withDelta<Sample extends JudgedSample>(sample: Sample, deltaW: number): Sample {
  const { lowerW, upperW, toleranceW: allowedW } = sample;
  return { ...sample, deltaW, state: stateOf(deltaW, lowerW - allowedW, upperW + allowedW) };
}

/** The way that the pool is asked to go, or is still coming back from: 1 is upward. */
export function askedSign({ setpointW, lowerW, upperW }: JudgedSample): number {
  return Math.sign(setpointW || lowerW + upperW);
}

function stateOf(deltaW: number | null, leastW: number, mostW: number): SampleState {
  if (deltaW === null) return 'missing';
  if (deltaW < leastW) return 'below';
  return deltaW > mostW ? 'above' : 'in';
}
