import type { VerificationRules } from './rulebook.js';
import { scaleRounded } from './units.js';

// The German acceptance channel. It moves once a second, in whole kW, and follows from the setpoints alone.

export const SECOND_MS = 1_000;
export const W_PER_KW = 1_000;
/** A setpoint holds an edge for this long after it has ended. */
const HOLD_S = 31;
/** An edge then closes in on the setpoint within this time. */
const CLOSING_S = 270;
const MEMORY_S = HOLD_S + CLOSING_S;
/** An edge closes as if the setpoint had changed by at least this. */
const LEAST_CHANGE_KW = 1_000;
/** A ramp-out is over when the setpoint has not fallen for this long. */
const STANDSTILL_S = 65;
/** Of a break in the samples, only so much is worked through. */
const LONGEST_BREAK_S = 900;

export type Edges = readonly [lowerKw: number, upperKw: number];
/** A setpoint that is no longer in force, and its last second. */
type Past = readonly [valueKw: number, lastS: number];

/** The time after a change of product in which the old setpoint may still be on its way to 0. */
interface RampOut {
  readonly untilS: number;
  readonly fellS: number;
  /** The old product's bids, with the sign of their direction. */
  readonly awardKw: number;
}

/** The channel after a second. Plain JSON, so that it can be stored. */
export interface Channel {
  readonly atS: number;
  readonly setpointKw: number;
  /** The size of the bids behind the setpoint. */
  readonly awardKw: number;
  readonly past: readonly Past[];
  /** Before any widening. */
  readonly edges: Edges;
  readonly rampOut: RampOut | null;
}

export type ChannelRules = Pick<VerificationRules, 'sampleMs' | 'ispMs' | 'channel'>;

export const toKw = (powerW: number): number => scaleRounded(powerW, 1, W_PER_KW);

/** Works through the seconds of the sample at `tMs`, for all of which its setpoint stands. */
export function passSample(
  before: Channel | undefined,
  tMs: number,
  { setpointW, awardW }: { readonly setpointW: number; readonly awardW: number },
  rules: ChannelRules,
): { channel: Channel; seconds: Edges[] } {
  const firstS = Math.floor(tMs / SECOND_MS);
  let channel = before ?? { atS: firstS - 1, setpointKw: 0, awardKw: 0, past: [], edges: [0, 0], rampOut: null };
  for (let atS = Math.max(channel.atS + 1, firstS - LONGEST_BREAK_S); atS < firstS; atS++)
    channel = passSecond(channel, atS, channel.setpointKw, channel.awardKw, rules);
  const [setpointKw, awardKw] = [toKw(setpointW), toKw(awardW)];
  const seconds: Edges[] = [];
  for (let atS = firstS; atS < firstS + rules.sampleMs / SECOND_MS; atS++) {
    channel = passSecond(channel, atS, setpointKw, awardKw, rules);
    const [lowerKw, upperKw] = channel.edges;
    seconds.push(channel.rampOut ? [Math.min(lowerKw, 0), Math.max(upperKw, 0)] : channel.edges);
  }
  return { channel, seconds };
}

function passSecond(before: Channel, atS: number, setpointKw: number, awardKw: number, rules: ChannelRules): Channel {
  const past = before.past.filter(([, lastS]) => lastS >= atS - MEMORY_S);
  if (setpointKw !== before.setpointKw) past.push([before.setpointKw, atS - 1]);
  const [recentLowKw, recentHighKw] = extremes(past, setpointKw, atS - HOLD_S, atS);
  const [olderLowKw, olderHighKw] = extremes(past, setpointKw, atS - MEMORY_S, atS - HOLD_S);
  const edges: Edges = [
    Math.min(recentLowKw, before.edges[0] + gradientKw(olderLowKw - recentLowKw)),
    Math.max(recentHighKw, before.edges[1] - gradientKw(olderHighKw - recentHighKw)),
  ];
  return { atS, setpointKw, awardKw, past, edges, rampOut: rampOutAt(before, atS, setpointKw, rules) };
}

/** The least and the greatest setpoint in a span that includes both its ends. */
function extremes(past: readonly Past[], inForceKw: number, fromS: number, toS: number): Edges {
  let [lowKw, highKw] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const [valueKw, lastS] of past) {
    if (lastS < fromS) continue;
    lowKw = Math.min(lowKw, valueKw);
    highKw = Math.max(highKw, valueKw);
    if (lastS >= toS) return [lowKw, highKw];
  }
  return [Math.min(lowKw, inForceKw), Math.max(highKw, inForceKw)];
}

function gradientKw(changeKw: number): number {
  return Math.floor((Math.max(LEAST_CHANGE_KW, Math.abs(changeKw)) + CLOSING_S / 2) / CLOSING_S);
}

function rampOutAt(before: Channel, atS: number, setpointKw: number, { ispMs, channel }: ChannelRules): RampOut | null {
  const isNewProduct = (atS * SECOND_MS) % ispMs === 0 && before.setpointKw !== 0;
  const untilS = atS + (channel?.rampOutMs ?? 0) / SECOND_MS;
  const rampOut = isNewProduct
    ? { untilS, fellS: atS, awardKw: before.setpointKw > 0 ? before.awardKw : 0 - before.awardKw }
    : before.rampOut;
  if (rampOut === null) return null;
  const sign = Math.sign(rampOut.awardKw);
  const fellS = sign * setpointKw < sign * before.setpointKw ? atS : rampOut.fellS;
  const isOver =
    atS >= rampOut.untilS ||
    sign * setpointKw <= 0 ||
    atS - fellS >= STANDSTILL_S ||
    sign * setpointKw > sign * rampOut.awardKw;
  return isOver ? null : { ...rampOut, fellS };
}
