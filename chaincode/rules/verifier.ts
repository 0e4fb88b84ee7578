import { type Band, bandEdges, compactBand, IDLE_BAND, withSetpoint } from './band.js';
import { type BidTerms, rampWPerMin } from './bid.js';
import { type Channel, type Edges, passSample, toKw, W_PER_KW } from './channel.js';
import { type Booking, dueKw } from './channel-account.js';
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
  /** In a channel it lies only on the side of 0, and only while the channel does not hold 0. */
  readonly toleranceW: number;
  readonly state: SampleState;
  /** A channel's edges in each of the sample's seconds. `lowerW` and `upperW` are those of the first. */
  readonly channelKw?: readonly Edges[];
  /** In a channel, once the ΔP that counts is known. */
  readonly booking?: Booking;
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
  /** Under a rulebook with a channel, which remembers setpoints also while idle. */
  readonly channel?: Channel;
  /** With `channel`: the size of the bids behind a setpoint that has come since the last sample. */
  readonly awardW?: number;
}

/** One of the two kinds of band at a sample, and what it carries on. */
interface Reach {
  readonly limits: Pick<JudgedSample, 'lowerW' | 'upperW' | 'toleranceW' | 'channelKw'>;
  readonly carried: Pick<Verifier, 'band' | 'channel'>;
}

export const IDLE_VERIFIER: Verifier = { band: IDLE_BAND, drawn: null, lastKnown: null, activation: null };

/** For following the band alone, which the setpoints decide. */
export function unmeasuredSample(tMs: number): PoolSample {
  return { tMs, poolW: null, referenceW: null, joinedW: 0, mayBeP0: false };
}

/** `bid` is the bid that covers the setpoint; a setpoint of 0 needs none. Repeat a setpoint that enters a new bid. */
export function takeSetpoint(verifier: Verifier, tMs: number, setpointW: number, bid: BidTerms | null): Verifier {
  const band = withSetpoint(verifier.band, tMs, setpointW);
  if (setpointW === 0) return { ...verifier, band };
  if (bid === null) throw new Error(`setpoint ${setpointW} W at ${tMs} came without its bid`);
  const drawn = {
    wPerMin: Math.min(rampWPerMin(bid), verifier.drawn?.wPerMin ?? Number.POSITIVE_INFINITY),
    sizeW: Math.max(bid.sizeW, verifier.drawn?.sizeW ?? 0),
  };
  return { ...verifier, band, drawn, ...(verifier.channel && { awardW: bid.sizeW }) };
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
  const reach = rules.channel ? channelReach(verifier, tMs, rules) : rampReach(verifier, tMs, rules, slowestWPerMin);
  if (reach === null || (reach.limits.lowerW === 0 && reach.limits.upperW === 0)) {
    const channel = reach?.carried.channel;
    return { verifier: { ...IDLE_VERIFIER, lastKnown, ...(channel && { channel }) }, judged: null };
  }

  const { limits, carried } = reach;
  const frozen = withJoiners(verifier.activation ? verifier.activation.frozen : verifier.lastKnown);
  const isFrozen = rules.baseline === 'frozen';
  const baselineW = isFrozen ? (frozen?.baselineW ?? null) : sample.referenceW;
  const deltaW = poolW === null || baselineW === null ? null : poolW - baselineW;
  return {
    verifier: { ...carried, drawn: verifier.drawn, lastKnown, activation: { frozen } },
    judged: {
      tMs,
      setpointW: verifier.band.setpointW,
      poolW,
      baselineW,
      p0Ms: isFrozen ? (frozen?.p0Ms ?? null) : null,
      deltaW,
      ...limits,
      state: stateOf(deltaW, limits),
    },
  };
}

function rampReach(
  { band, drawn }: Verifier,
  tMs: number,
  rules: VerificationRules,
  slowestWPerMin: number,
): Reach | null {
  if (drawn === null) return null;
  const ramp = { wPerMin: drawn.wPerMin, responseMs: rules.responseMs };
  return {
    limits: { ...bandEdges(band, tMs, ramp), toleranceW: toleranceW(rules, drawn.sizeW) },
    carried: { band: compactBand(band, tMs, ramp, slowestWPerMin) },
  };
}

function channelReach(verifier: Verifier, tMs: number, rules: VerificationRules): Reach {
  const { band, drawn, channel: before } = verifier;
  const awardW = verifier.awardW ?? (before ? before.awardKw * W_PER_KW : (drawn?.sizeW ?? 0));
  const { channel, seconds } = passSample(before, tMs, { setpointW: band.setpointW, awardW }, rules);
  const [lowerKw, upperKw] = seconds[0] ?? [0, 0];
  const innerKw = Math.max(lowerKw, 0 - upperKw, 0);
  return {
    limits: {
      lowerW: lowerKw * W_PER_KW,
      upperW: upperKw * W_PER_KW,
      toleranceW: (innerKw - dueKw(innerKw, rules)) * W_PER_KW,
      channelKw: seconds,
    },
    carried: { band: { ...IDLE_BAND, setpointW: band.setpointW }, channel },
  };
}

/** The band with its tolerance. */
export function toleratedRange({
  lowerW,
  upperW,
  toleranceW: allowedW,
  channelKw,
}: Reach['limits']): [leastW: number, mostW: number] {
  if (channelKw === undefined) return [lowerW - allowedW, upperW + allowedW];
  return lowerW > 0 ? [lowerW - allowedW, upperW] : [lowerW, upperW + allowedW];
}

/** The sample as it is judged when another ΔP counts than the measured one. */
export function withDelta<Sample extends JudgedSample>(sample: Sample, deltaW: number): Sample {
  return { ...sample, deltaW, state: stateOf(deltaW, sample) };
}

/** The way that the pool is asked to go, or is still coming back from: 1 is upward. */
export function askedSign({ setpointW, lowerW, upperW }: JudgedSample): number {
  return Math.sign(setpointW || lowerW + upperW);
}

function stateOf(deltaW: number | null, limits: Reach['limits']): SampleState {
  if (deltaW === null) return 'missing';
  const [leastW, mostW] = toleratedRange(limits);
  if (limits.channelKw) {
    // Only a shortfall is a fault in a channel. What goes beyond it is merely not paid.
    const roundedW = toKw(deltaW) * W_PER_KW;
    if (leastW > 0 && roundedW < leastW) return 'below';
    return mostW < 0 && roundedW > mostW ? 'above' : 'in';
  }
  if (deltaW < leastW) return 'below';
  return deltaW > mostW ? 'above' : 'in';
}
