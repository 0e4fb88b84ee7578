import type { Tariff } from '../../../chaincode/rules/accounts.js';
import { mostBidsUnder, type Rulebook, toleranceW } from '../../../chaincode/rules/rulebook.js';
import { BASIS_POINTS, MAX_PRICE_CENTS_PER_MWH } from '../../../chaincode/rules/units.js';
import {
  type BiddingPolicy,
  deviationsFor,
  type Imprecision,
  inSteps,
  isLostInNoise,
  kW,
  MOST_JUMP_RISK,
  offeredW,
  type Sizing,
  WORTH_A_GAP,
} from './bid-size.js';
import type { DischargeRoom } from './discharge-room.js';
import type { Assessment } from './room.js';

/** A car takes about as long to start discharging as a response may take, so a fast bid would leave its band. */
export const DISCHARGE_BP_PER_MIN = 1_000;
const FASTEST_DISCHARGE_BP_PER_MIN = 2_000;

/** The ISP's first bids, as they are sized or bound. */
export interface FirstBids {
  readonly upW: number;
  readonly downW: number;
  /** They are left out so that the activation ends. */
  readonly leavesGap: boolean;
  /** The pool has, or nearly has, the room for one. */
  readonly areInReach: boolean;
}

export interface DischargeGrounds {
  readonly assessment: Assessment;
  readonly discharge: DischargeRoom;
  readonly first: FirstBids;
  readonly imprecision: Imprecision;
}

/** The second upward bid: what discharging adds, with the throttling that the first one has left over. */
export function sizeDischargeBid(grounds: DischargeGrounds, rulebook: Rulebook, policy: BiddingPolicy): Sizing {
  const { assessment, discharge, first } = grounds;
  const { room, afreshW, spreadW, expectedArrivals } = assessment;
  const marginW = deviationsFor(policy.riskPct) * Math.hypot(spreadW.up, discharge.spreadW);
  const sizeFor = (throttledW: number): number => {
    const allW = offeredW(throttledW + discharge.roomW - marginW, rulebook, policy);
    return discharge.roomW > 0 ? inSteps(rulebook, allW - first.upW) : 0;
  };
  const possibleW = sizeFor(room.up.roomW);
  const wantsGap = first.upW + first.downW === 0 && sizeFor(afreshW.up) > WORTH_A_GAP * possibleW;
  const objection = objectionTo(possibleW, wantsGap, grounds, rulebook);
  const reachW = room.up.reachW - discharge.roomW;
  const why =
    `Cars can discharge ${kW(discharge.roomW)} through the ISP, which takes the pool to ${kW(reachW)} against a baseline of ${kW(room.up.baselineW)}. ` +
    `Of that room ${kW(marginW)} is kept for cars that come and leave, and ${kW(first.upW)} is in the first bid. ${objection ? `No bid: ${objection}` : `That leaves ${kW(possibleW)}`}.`;
  return {
    sizeW: objection ? 0 : possibleW,
    scenario: room.up.scenario,
    roomW: Math.round(room.up.roomW + discharge.roomW),
    baselineW: Math.round(room.up.baselineW),
    reachW: Math.round(reachW),
    marginW: Math.round(marginW),
    expectedArrivals: Math.round(expectedArrivals),
    why,
  };
}

function objectionTo(sizeW: number, wantsGap: boolean, grounds: DischargeGrounds, rulebook: Rulebook): string | null {
  const { assessment, discharge, first, imprecision } = grounds;
  const jointW = first.upW + sizeW;
  const allowedW = toleranceW(rulebook, jointW);
  if (mostBidsUnder(rulebook) < 2) return 'the rulebook allows one bid in each direction';
  if (rulebook.minRateBpPerMin > FASTEST_DISCHARGE_BP_PER_MIN)
    return "cars start too slowly for the rulebook's least rate";
  if (sizeW === 0) return `the rest is under the least bid of ${kW(rulebook.minBidW)}`;
  if (first.leavesGap || wantsGap) return 'an ISP without one ends the activation, and a fresh P0 allows more';
  // Alone it would start an activation sooner, or bridge a gap, and the older P0 would cost the cheaper bids their room.
  if (first.upW === 0 && first.areInReach) return 'without a first upward bid it would be in the way of later ones';
  if (assessment.room.down.roomW < -toleranceW(rulebook, jointW + first.downW) / 2)
    return 'the pool might drift so far that it could not hold the baseline';
  // Another car takes half a minute to replace one that has left.
  const isTooRough =
    Math.max(discharge.largestW, imprecision.backgroundNoiseW) > allowedW ||
    isLostInNoise(jointW, assessment.noiseW, rulebook) ||
    imprecision.jumpRisk('up', jointW) > MOST_JUMP_RISK;
  return isTooRough ? 'single cars move the pool too much for its tolerance' : null;
}

/** The price at which a discharge pays for its refill and its wear, after the drivers have had their share. */
export function dischargePriceCentsPerMWh(energyCentsPerMWh: number, { reward, discharge }: Required<Tariff>): number {
  const { roundTripBp, wearCentsPerMWh, keptCentsPerMWh } = discharge;
  const costCentsPerMWh = (Math.max(0, energyCentsPerMWh) * BASIS_POINTS) / roundTripBp + wearCentsPerMWh;
  const sharedCentsPerMWh = Math.max(0, costCentsPerMWh - keptCentsPerMWh);
  const shareBp = reward.type === 'share' && sharedCentsPerMWh > 0 ? reward.shareBp : 0;
  const price = costCentsPerMWh + (sharedCentsPerMWh * shareBp) / (BASIS_POINTS - shareBp);
  return Math.min(MAX_PRICE_CENTS_PER_MWH, Math.ceil(price));
}
