import { W_PER_KW } from '../../../chaincode/rules/channel.js';
import { clamp } from '../../../chaincode/rules/units.js';
import { type JudgedSample, toleratedRange } from '../../../chaincode/rules/verifier.js';

/** Late energy is made up for over this long. Cars take some 15 s to answer, so much less would overshoot. */
const MAKE_UP_S = 60;
/** While the channel is open, an error of this share of its width is left alone: the account evens it out. */
const WIDTH_SHARE = 0.15;

/** The ΔP to aim at, and the error that is not worth a command. */
export interface ChannelTarget {
  readonly deltaW: number;
  readonly deadbandW: number;
}

/**
 * A channel pays late energy for as long as it is open, and punishes only a shortfall against its edge nearer to 0.
 * So the pool makes up what it owes, moves less often while there is room, and errs away from that edge.
 */
export function targetInChannel(
  next: JudgedSample,
  [owedUpKws, owedDownKws]: readonly [up: number, down: number],
  leastDeadbandW: number,
): ChannelTarget {
  const { setpointW, lowerW, upperW } = next;
  const owedKws = (setpointW >= 0 ? owedUpKws : 0) - (setpointW <= 0 ? owedDownKws : 0);
  const deltaW = clamp(setpointW + (owedKws * W_PER_KW) / MAKE_UP_S, lowerW, upperW);
  const deadbandW = Math.max(leastDeadbandW, WIDTH_SHARE * (upperW - lowerW));
  const [leastW, mostW] = toleratedRange(next);
  if (lowerW > 0) return { deltaW: Math.max(deltaW, leastW + deadbandW), deadbandW };
  return { deltaW: upperW < 0 ? Math.min(deltaW, mostW - deadbandW) : deltaW, deadbandW };
}
