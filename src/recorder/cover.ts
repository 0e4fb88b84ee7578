import { type BidTerms, jointTerms } from '../../chaincode/rules/bid.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import type { Setpoint } from '../../chaincode/rules/series.js';
import { clamp, periodStartMs } from '../../chaincode/rules/units.js';

/** The part of a setpoint that the pool is judged by, and the bids that make it so. */
export interface Cover {
  readonly ispStartMs: number;
  readonly coveredW: number;
  readonly bid: BidTerms | null;
  /** The called bids of its own ISP. */
  readonly own: BidTerms | null;
  /** Those of the ISP before, while the setpoint ramps out under them. */
  readonly former?: BidTerms | null;
}

/** In a channel, a setpoint that was in force when an ISP began may run on under the old bids, until it reaches 0. */
export function coverOf(
  [tMs, receivedW]: Setpoint,
  called: readonly BidTerms[],
  before: Cover,
  { ispMs, channel }: Rulebook,
): Cover {
  const ispStartMs = periodStartMs(tMs, ispMs);
  const runsOn = before.coveredW * receivedW > 0 && tMs < ispStartMs + (channel?.rampOutMs ?? 0);
  const inherited = before.ispStartMs === ispStartMs - ispMs ? before.own : null;
  const former = runsOn ? (before.ispStartMs === ispStartMs ? before.former : inherited) : null;
  const own = jointTerms(called);
  const ownW = own?.sizeW ?? 0;
  const bid = former && Math.abs(receivedW) > ownW && former.sizeW > ownW ? former : own;
  return { ispStartMs, coveredW: bid ? clamp(receivedW, -bid.sizeW, bid.sizeW) : 0, bid, own, former };
}
