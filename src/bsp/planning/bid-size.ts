import { DIRECTIONS, type Direction } from '../../../chaincode/rules/bid.js';
import { type Rulebook, toleranceW } from '../../../chaincode/rules/rulebook.js';
import { BASIS_POINTS } from '../../../chaincode/rules/units.js';
import { LARGE_CAR_W } from './power-jumps.js';
import type { Assessment, Room, Scenario } from './room.js';

/** An ISP is left without bids when a fresh P0 would allow this many times as much. */
export const WORTH_A_GAP = 1.6;

/** The chance that single cars fail an ISP which is activated in full throughout. Most are not, so far fewer fail. */
export const MOST_JUMP_RISK = 0.105;

/** A tolerance of this many standard deviations keeps 99 % of the samples in band, the controller's own error included. */
const NOISE_DEVIATIONS = 3;

/** Room builds up while cars are held, so this share of a bid is near. */
const NEAR_SHARE = 0.9;

/** How closely single cars let the pool follow a setpoint. */
export interface Imprecision {
  readonly resolutionW: number;
  /** How far the pool's measured power moves by itself: by its meters' noise, and by chargers on trial. */
  readonly backgroundNoiseW: number;
  jumpRisk(direction: Direction, sizeW: number): number;
}

export interface BiddingPolicy {
  /** The accepted chance that cars which come, leave and fill up take more than the margin kept for them. */
  readonly riskPct: number;
  readonly offeredBp: number;
  readonly maxSizeW: number;
}

/** A bid's size, 0 for none, with its grounds. */
export interface Sizing extends Room {
  readonly sizeW: number;
  readonly marginW: number;
  readonly expectedArrivals: number;
  readonly why: string;
}

const IF_BOUND_BIDS: Readonly<Record<Scenario, string>> = {
  idle: 'if no earlier bid is activated',
  up: 'if the earlier bids are activated upward throughout',
  down: 'if the earlier bids are activated downward throughout',
};

export const kW = (powerW: number): string =>
  `${Math.abs(powerW) < 100_000 ? Math.round(powerW / 100) / 10 : Math.round(powerW / 1_000)} kW`;

/** Standard deviations for a one-sided risk, by Tukey's approximation of the normal quantile. */
export function deviationsFor(riskPct: number): number {
  return 4.91 * ((1 - riskPct / 100) ** 0.14 - (riskPct / 100) ** 0.14);
}

export function isLostInNoise(sizeW: number, noiseW: number, rulebook: Rulebook): boolean {
  const allowedW = toleranceW(rulebook, sizeW);
  return allowedW > LARGE_CAR_W && allowedW < NOISE_DEVIATIONS * noiseW;
}

export function inSteps({ bidStepW, minBidW }: Rulebook, powerW: number): number {
  const sizeW = Math.floor(powerW / bidStepW) * bidStepW;
  return sizeW >= minBidW ? sizeW : 0;
}

export function offeredW(roomW: number, { maxBidW }: Rulebook, { offeredBp, maxSizeW }: BiddingPolicy): number {
  return Math.min((roomW * offeredBp) / BASIS_POINTS, maxSizeW, maxBidW);
}

/** Whether the pool would come near a bid if its cars gave up `aboveFloorsW`, and so had that much more room downward. */
export function isBidInReach(
  { afreshW, noiseW }: Assessment,
  aboveFloorsW: number,
  rulebook: Rulebook,
  policy: BiddingPolicy,
): boolean {
  const roomW = ((afreshW.down + aboveFloorsW) * policy.offeredBp) / BASIS_POINTS;
  const hopedW = Math.min(roomW / NEAR_SHARE, policy.maxSizeW);
  return (
    hopedW >= rulebook.minBidW && [rulebook.minBidW, hopedW].some((sizeW) => !isLostInNoise(sizeW, noiseW, rulebook))
  );
}

export function sizeBids(
  assessment: Assessment,
  rulebook: Rulebook,
  policy: BiddingPolicy,
  { resolutionW, backgroundNoiseW, jumpRisk }: Imprecision,
): Record<Direction, Sizing> & { readonly leavesGap: boolean } {
  const { room, afreshW, spreadW, noiseW, expectedArrivals } = assessment;
  const marginFor = (direction: Direction): number => deviationsFor(policy.riskPct) * spreadW[direction];
  const sizeFor = (direction: Direction, roomW: number): number =>
    inSteps(rulebook, offeredW(roomW - marginFor(direction), rulebook, policy));
  const totalW = (roomOf: (direction: Direction) => number): number =>
    DIRECTIONS.reduce((sumW, direction) => sumW + sizeFor(direction, roomOf(direction)), 0);
  // An activation also asks for small setpoints and for the way back, so the baseline itself must be within reach.
  const losesBaseline =
    Math.min(room.up.roomW, room.down.roomW) <
    (-rulebook.toleranceBp * totalW((direction) => room[direction].roomW)) / BASIS_POINTS / 2;
  const wantsGap =
    totalW((direction) => afreshW[direction]) > WORTH_A_GAP * totalW((direction) => room[direction].roomW);

  const sizingOf = (direction: Direction): Sizing => {
    const { roomW, scenario, baselineW, reachW } = room[direction];
    const [possibleW, marginW] = [sizeFor(direction, roomW), marginFor(direction)];
    const grounds =
      `The pool can draw ${direction === 'up' ? 'as little as' : 'as much as'} ${kW(reachW)} against a baseline of ${kW(baselineW)}, ` +
      `${IF_BOUND_BIDS[scenario]}. Of that room ${kW(marginW)} is kept for cars that come, leave and fill up, and ${policy.offeredBp / 100} % of the rest is offered`;
    const keptW =
      [1, 0.5, 0.25]
        .map((share) => inSteps(rulebook, share * possibleW))
        .find(
          (sizeW) =>
            sizeW > 0 &&
            Math.max(resolutionW, backgroundNoiseW) <= toleranceW(rulebook, sizeW) &&
            !isLostInNoise(sizeW, noiseW, rulebook) &&
            jumpRisk(direction, sizeW) <= MOST_JUMP_RISK,
        ) ?? 0;
    let outcome = `, which makes ${kW(possibleW)}.`;
    if (possibleW === 0) outcome = `, which is under the least bid of ${kW(rulebook.minBidW)}.`;
    else if (losesBaseline) outcome = '. No bid: the pool might drift so far that it could not hold the baseline.';
    else if (wantsGap) outcome = '. No bid: an ISP without one ends the activation, and a fresh P0 allows much more.';
    else if (resolutionW > toleranceW(rulebook, possibleW))
      outcome = ". No bid: the chargers' steps are too coarse for its tolerance.";
    else if (backgroundNoiseW > toleranceW(rulebook, possibleW))
      outcome = `. No bid: meter noise and chargers on trial move the pool by about ${kW(backgroundNoiseW)}, too much for its tolerance.`;
    else if (isLostInNoise(possibleW, noiseW, rulebook))
      outcome = `. No bid: cars that start and stop move the pool by about ${kW(noiseW)}, too much for its tolerance.`;
    else if (keptW === 0)
      outcome = '. No bid: one car that starts or stops is more than the tolerance, and too many will.';
    else if (keptW < possibleW)
      outcome += ` It is cut to ${kW(keptW)}, since the cars that more would take might fill up meanwhile.`;
    const sizeW = losesBaseline || wantsGap ? 0 : keptW;
    const rounded = {
      roomW: Math.round(roomW),
      baselineW: Math.round(baselineW),
      reachW: Math.round(reachW),
      marginW: Math.round(marginW),
    };
    return { sizeW, scenario, ...rounded, expectedArrivals: Math.round(expectedArrivals), why: grounds + outcome };
  };
  const leavesGap = (losesBaseline || wantsGap) && totalW((direction) => afreshW[direction]) > 0;
  return { up: sizingOf('up'), down: sizingOf('down'), leavesGap };
}
