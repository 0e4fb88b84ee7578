import { canonicalJson } from '../../chaincode/contract/core/canonical.js';
import { type Direction, faultInTerms } from '../../chaincode/rules/bid.js';
import { gateClosesMs, mostBidsUnder, type Rulebook } from '../../chaincode/rules/rulebook.js';
import { HOUR_MS, MAX_POWER_W } from '../../chaincode/rules/units.js';
import type { RulebookAt } from '../ledger/notice-board.js';
import { type Bid, type Offer, priorityOf } from '../market/messages.js';
import type { Documents } from '../runtime/documents.js';

const MAX_LEAD_MS = 7 * 24 * HOUR_MS;
const MAX_BIDS_PER_ISP = 20;

export type LiveBid = Bid & { readonly offer: Offer };

/** The bids that the TSO has accepted from one BSP, each in its latest revision. */
export class BidBook {
  private readonly byIsp = new Map<number, Bid[]>();

  constructor(private readonly stored: Documents<Bid[]>) {
    for (const bids of stored.all()) if (bids[0]) this.byIsp.set(bids[0].ispStartMs, bids);
  }

  /** A BSP that missed the acknowledgement sends the same bid again. */
  holds(bid: Bid): boolean {
    return this.bidsOf(bid.ispStartMs).some((held) => canonicalJson(held) === canonicalJson(bid));
  }

  /** Why these bids, taken in this order, are refused; or null. */
  faultIn(bids: readonly Bid[], rulebookAt: RulebookAt, nowMs: number): string | null {
    const trial = new Map<number, Bid[]>();
    for (const bid of bids) {
      const held = trial.get(bid.ispStartMs) ?? this.bidsOf(bid.ispStartMs);
      const fault = faultBeside(held, bid, rulebookAt(bid.ispStartMs), nowMs);
      if (fault !== null) return bids.length > 1 ? `bid ${bid.bidId}: ${fault}` : fault;
      trial.set(bid.ispStartMs, withBid(held, bid));
    }
    return null;
  }

  accept(bid: Bid): void {
    const bids = withBid(this.bidsOf(bid.ispStartMs), bid);
    this.stored.put(String(bid.ispStartMs), bids);
    this.byIsp.set(bid.ispStartMs, bids);
  }

  /** In order of priority. */
  live(ispStartMs: number, direction: Direction): LiveBid[] {
    return this.bidsOf(ispStartMs)
      .filter((bid): bid is LiveBid => bid.offer?.direction === direction)
      .sort((a, b) => priorityOf(a.offer) - priorityOf(b.offer));
  }

  standing(): LiveBid[] {
    return [...this.byIsp.values()].flat().filter((bid): bid is LiveBid => bid.offer !== null);
  }

  hasBid(ispStartMs: number): boolean {
    return this.bidsOf(ispStartMs).some((bid) => bid.offer !== null);
  }

  forgetBefore(tMs: number): void {
    for (const ispStartMs of this.byIsp.keys()) {
      if (ispStartMs >= tMs) continue;
      this.stored.delete(String(ispStartMs));
      this.byIsp.delete(ispStartMs);
    }
  }

  private bidsOf(ispStartMs: number): Bid[] {
    return this.byIsp.get(ispStartMs) ?? [];
  }
}

function withBid(held: readonly Bid[], bid: Bid): Bid[] {
  return [...held.filter(({ bidId }) => bidId !== bid.bidId), bid];
}

function faultBeside(held: readonly Bid[], bid: Bid, rulebook: Rulebook, nowMs: number): string | null {
  const { ispStartMs, bidId, offer } = bid;
  if (ispStartMs % rulebook.ispMs !== 0) return `${ispStartMs} is not the start of an ISP`;
  const gateMs = gateClosesMs(rulebook, ispStartMs);
  if (nowMs > gateMs) return `the gate closed ${nowMs - gateMs} ms ago`;
  if (ispStartMs - nowMs > MAX_LEAD_MS) return 'the gate opens seven days ahead';
  const earlier = held.find((other) => other.bidId === bidId);
  if (earlier && bid.revision <= earlier.revision) return `revision ${earlier.revision} is held already`;
  if (!earlier && held.length >= MAX_BIDS_PER_ISP) return `an ISP takes at most ${MAX_BIDS_PER_ISP} bids`;
  if (offer === null) return earlier ? null : 'there is no such bid to withdraw';
  const others = held.flatMap((other) =>
    other.bidId !== bidId && other.offer?.direction === offer.direction ? { bidId: other.bidId, ...other.offer } : [],
  );
  const isFull = others.length >= mostBidsUnder(rulebook);
  const rival = others.find((other) => isFull || priorityOf(other) === priorityOf(offer));
  if (rival) return `bid ${rival.bidId} covers this ISP and direction; revise that one`;
  if (others.reduce((sumW, { sizeW }) => sumW + sizeW, offer.sizeW) > MAX_POWER_W)
    return `the ${offer.direction}ward bids would add up to over ${MAX_POWER_W} W`;
  return faultInTerms(rulebook, offer);
}
