import { directionOf, faultInTerms } from '../../rules/bid.js';
import type { Rulebook } from '../../rules/rulebook.js';
import type { Setpoint } from '../../rules/series.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';
import { revisionInForce } from './bid-revisions.js';
import { commitToTerms, type Opening } from './commitment.js';
import type { OpenBids } from './dispatch-log.js';

export async function openBid(
  store: Workspace,
  rulebook: Rulebook,
  bsp: string,
  ispStartMs: number,
  bids: OpenBids,
  opening: Opening,
): Promise<OpenBids> {
  const { bidId, direction, sizeW, rateBpPerMin } = opening;
  const bid = await store.getRecord('bid', ispStartMs, bsp, bidId);
  const commitment = bid && revisionInForce(bid.revisions)?.tso?.commitment;
  if (!bid || !commitment) throw new Refusal('not-found', `the TSO holds no bid ${bidId} of ${bsp} for this ISP`);
  if (commitToTerms(opening) !== commitment.terms) {
    throw new Refusal('conflict', `bid ${bidId} was opened to other terms than it was placed with`);
  }
  const fault = faultInTerms(rulebook, opening);
  if (fault !== null) throw new Refusal('invalid', `bid ${bidId}: ${fault}`);
  if ((bids[direction]?.bidId ?? bidId) !== bidId) {
    throw new Refusal('conflict', `another ${direction}ward bid is already open in this ISP`);
  }
  if (bid.opened === null) store.putRecord({ ...bid, opened: { direction, sizeW, rateBpPerMin } }, bidId);
  return { ...bids, [direction]: { bidId, sizeW, rateBpPerMin } };
}

/** Why the opened bids do not cover the setpoint, or null. */
export function faultInCover(bids: OpenBids, [tMs, setpointW]: Setpoint): string | null {
  const direction = directionOf(setpointW);
  if (direction === null) return null;
  const sizeW = bids[direction]?.sizeW;
  if (sizeW === undefined) return `no opened ${direction}ward bid covers the setpoint at ${tMs}`;
  return Math.abs(setpointW) > sizeW
    ? `the setpoint of ${setpointW} W at ${tMs} is beyond the bid of ${sizeW} W`
    : null;
}
