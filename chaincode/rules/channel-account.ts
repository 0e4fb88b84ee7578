import { type Edges, SECOND_MS, toKw, W_PER_KW } from './channel.js';
import type { VerificationRules } from './rulebook.js';
import { BASIS_POINTS, scaleRounded } from './units.js';

// What a delivery earns in the German channel, second by second. All pairs are [upward, downward], and positive.

/** A shortfall is penalised when more than `FREE_SHORT_S` of the last `WATCHED_S` seconds had one. */
export const [FREE_SHORT_S, WATCHED_S] = [15, 300];

type Pair = readonly [up: number, down: number];

interface Side {
  /** Energy that was asked for and came late. It is still paid while the channel is open that way. */
  readonly balanceKws: number;
  /** The runs of short seconds that are still watched, both ends included. */
  readonly shortS: readonly (readonly [fromS: number, toS: number])[];
}

/** Plain JSON, so that it can be stored. */
export interface ChannelAccount {
  readonly atS: number;
  readonly sides: readonly [up: Side, down: Side];
}

/** What a sample's seconds come to. The powers are means over them, and upward positive. */
export interface Booking {
  readonly paidW: number;
  readonly penalisedW: number;
  /** The account after the sample. */
  readonly accountKws: Pair;
}

interface Bookable {
  readonly tMs: number;
  readonly setpointW: number;
  /** A sample that is missing has delivered nothing. */
  readonly deltaW: number | null;
  /** Absent under the other kind of band. */
  readonly channelKw?: readonly Edges[];
  readonly tsoGap?: 'sample' | 'p0';
}

type Tolerance = Pick<VerificationRules, 'toleranceBp'>;

const EMPTY_SIDE: Side = { balanceKws: 0, shortS: [] };

/** The least that must be delivered while the edge that is nearer to 0 lies at `innerKw`. */
export function dueKw(innerKw: number, { toleranceBp }: Tolerance): number {
  return innerKw > 0 ? scaleRounded(innerKw, BASIS_POINTS - toleranceBp, BASIS_POINTS) : 0;
}

/** Samples must come in order. Those outside an activation are left out, and empty the account. */
export function bookSample<Sample extends Bookable>(
  before: ChannelAccount | undefined,
  sample: Sample,
  rules: Tolerance,
): { account: ChannelAccount | undefined; sample: Sample & { readonly booking?: Booking } } {
  const { channelKw } = sample;
  if (channelKw === undefined) return { account: undefined, sample };
  const firstS = Math.floor(sample.tMs / SECOND_MS);
  const [setpointKw, actualKw] = [toKw(sample.setpointW), toKw(sample.deltaW ?? 0)];
  let [paidKws, penalisedKws] = [0, 0];
  const bookSide = (carried: Side, sign: 1 | -1): Side => {
    let side = before?.atS === firstS - 1 ? carried : { ...carried, balanceKws: 0 };
    for (const [i, [lowerKw, upperKw]] of channelKw.entries()) {
      const [innerKw, outerKw] = sign > 0 ? [lowerKw, upperKw] : [0 - upperKw, 0 - lowerKw];
      const askedKw = Math.max(sign * setpointKw, 0);
      const acceptedKw = Math.max(0, Math.min(sign * actualKw, outerKw));
      // Where the TSO's log has a gap, the setpoint or the baseline is only a guess.
      const shortKw = sample.tsoGap ? 0 : Math.max(0, dueKw(innerKw, rules) - acceptedKw);
      const shortS = watch(side.shortS, firstS + i, shortKw > 0);
      const paidKw = Math.min(askedKw + side.balanceKws, acceptedKw);
      const balanceKws = outerKw > 0 ? Math.max(0, side.balanceKws + askedKw - Math.max(paidKw, innerKw)) : 0;
      paidKws += sign * paidKw;
      if (shortS.reduce((count, [fromS, toS]) => count + toS - fromS + 1, 0) > FREE_SHORT_S)
        penalisedKws += sign * shortKw;
      side = { balanceKws, shortS };
    }
    return side;
  };
  const [up, down] = [bookSide(before?.sides[0] ?? EMPTY_SIDE, 1), bookSide(before?.sides[1] ?? EMPTY_SIDE, -1)];
  const meanW = (sumKws: number): number => (sumKws * W_PER_KW) / channelKw.length;
  const booking: Booking = {
    paidW: meanW(paidKws),
    penalisedW: meanW(penalisedKws),
    accountKws: [up.balanceKws, down.balanceKws],
  };
  return { account: { atS: firstS + channelKw.length - 1, sides: [up, down] }, sample: { ...sample, booking } };
}

export function bookSamples<Sample extends Bookable>(
  before: ChannelAccount | undefined,
  samples: readonly Sample[],
  rules: Tolerance,
): { account: ChannelAccount | undefined; samples: (Sample & { readonly booking?: Booking })[] } {
  let account = before;
  const booked = samples.map((sample) => {
    const step = bookSample(account, sample, rules);
    account = step.account;
    return step.sample;
  });
  return { account, samples: booked };
}

function watch(runs: Side['shortS'], atS: number, isShort: boolean): Side['shortS'] {
  const oldestS = atS - WATCHED_S + 1;
  const kept = runs.filter(([, toS]) => toS >= oldestS).map(([fromS, toS]) => [Math.max(fromS, oldestS), toS] as const);
  if (!isShort) return kept;
  const last = kept.at(-1);
  return last?.[1] === atS - 1 ? [...kept.slice(0, -1), [last[0], atS]] : [...kept, [atS, atS]];
}
