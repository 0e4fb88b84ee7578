import { directionOf, faultInTerms } from '../../rules/bid.js';
import { mostBidsUnder, type Rulebook } from '../../rules/rulebook.js';
import type { Setpoint } from '../../rules/series.js';
import { MAX_POWER_W } from '../../rules/units.js';
import type { BidRecord, Commitment } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';
import { revisionInForce } from './bid-revisions.js';
import { commitToPrice, commitToTerms, type Opening } from './commitment.js';
import { type DispatchWindow, type OpenBids, openIn, termsCovering } from './dispatch-log.js';

/** The TSO's bid that was placed with these terms, if the rulebook admits them. A caller that uses the price checks it. */
export async function requireBidInForce(
  store: Workspace,
  rulebook: Rulebook,
  bsp: string,
  ispStartMs: number,
  opening: Opening,
): Promise<{ bid: BidRecord; commitment: Commitment }> {
  const { bidId } = opening;
  const bid = await store.getRecord('bid', ispStartMs, bsp, bidId);
  const commitment = bid && revisionInForce(bid.revisions)?.tso?.commitment;
  if (!bid || !commitment) throw new Refusal('not-found', `the TSO holds no bid ${bidId} of ${bsp} for this ISP`);
  if (commitToTerms(opening) !== commitment.terms)
    throw new Refusal('conflict', `bid ${bidId} was opened to other terms than it was placed with`);
  const fault = faultInTerms(rulebook, opening);
  if (fault !== null) throw new Refusal('invalid', `bid ${bidId}: ${fault}`);
  return { bid, commitment };
}

export async function openBid(
  store: Workspace,
  rulebook: Rulebook,
  bsp: string,
  ispStartMs: number,
  bids: OpenBids,
  opening: Opening,
): Promise<OpenBids> {
  const { bidId, direction, sizeW, rateBpPerMin, price } = opening;
  const { bid, commitment } = await requireBidInForce(store, rulebook, bsp, ispStartMs, opening);
  if (price && !rulebook.channel) throw new Refusal('invalid', `bid ${bidId}: this rulebook keeps prices sealed`);
  if (price && commitToPrice(price) !== commitment.price)
    throw new Refusal('conflict', `bid ${bidId} was opened to another price than it was placed with`);
  const terms = { sizeW, rateBpPerMin, ...(price && { priceCentsPerMWh: price.priceCentsPerMWh }) };
  const open = openIn(bids, direction);
  if (open.some((other) => other.bidId === bidId)) return bids;
  if (open.length >= mostBidsUnder(rulebook)) {
    const others = open.length === 1 ? `another ${direction}ward bid is` : `${open.length} ${direction}ward bids are`;
    throw new Refusal('conflict', `${others} already open in this ISP`);
  }
  if (open.reduce((sumW, other) => sumW + other.sizeW, sizeW) > MAX_POWER_W)
    throw new Refusal('invalid', `the ${direction}ward bids add up to over ${MAX_POWER_W} W`);
  if (bid.opened === null) store.putRecord({ ...bid, opened: { direction, ...terms } }, bidId);
  const [first, ...further] = [...open, { bidId, ...terms }];
  return { ...bids, [direction]: { ...first, ...(further.length > 0 && { further }) } };
}

/** Why the opened bids do not cover the setpoint, or null. */
export function faultInCover(window: DispatchWindow, [tMs, setpointW]: Setpoint): string | null {
  const direction = directionOf(setpointW);
  if (direction === null) return null;
  const sizeW = termsCovering(window, [tMs, setpointW])?.sizeW;
  if (sizeW === undefined) return `no opened ${direction}ward bid covers the setpoint at ${tMs}`;
  return Math.abs(setpointW) > sizeW
    ? `the setpoint of ${setpointW} W at ${tMs} is beyond the bid of ${sizeW} W`
    : null;
}
