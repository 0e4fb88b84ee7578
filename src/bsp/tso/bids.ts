import type { Direction } from '../../../chaincode/rules/bid.js';
import type { Journal } from '../../ledger/outbox.js';
import { type Acknowledgement, type BspChannel, commitmentOf, type Offer } from '../../market/messages.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';
import type { Secrets } from '../../runtime/random.js';

export type Terms = Omit<Offer, 'termsSalt' | 'priceSalt'>;

export interface PlacedBid {
  readonly bidId: string;
  readonly revision: number;
  readonly ispStartMs: number;
  readonly offer: Offer;
  /** The room that the size was taken from, and the number of vehicles that give it. */
  readonly basis: { readonly roomW: number; readonly vehicles: number };
  readonly state: 'sent' | 'accepted' | 'refused';
  readonly refusal: string | null;
}

export interface BidsParts {
  readonly bsp: string;
  readonly database: Database;
  readonly journal: Journal;
  readonly channel: BspChannel;
  readonly secrets: Secrets;
  readonly logger: Logger;
}

const keyOf = (ispStartMs: number, direction: Direction): string => `${ispStartMs}/${direction}`;

/** The gateway's own bids: one for each ISP and direction. */
export class Bids {
  private readonly stored: Documents<PlacedBid>;
  private readonly bids = new Map<string, PlacedBid>();

  constructor(private readonly parts: BidsParts) {
    this.stored = new Documents(parts.database, 'bids');
    for (const bid of this.stored.all()) this.bids.set(keyOf(bid.ispStartMs, bid.offer.direction), bid);
  }

  all(): PlacedBid[] {
    return [...this.bids.values()].sort(
      (a, b) => a.ispStartMs - b.ispStartMs || b.offer.direction.localeCompare(a.offer.direction),
    );
  }

  placed(ispStartMs: number, direction: Direction): PlacedBid | undefined {
    return this.bids.get(keyOf(ispStartMs, direction));
  }

  /** A bid binds unless it was refused: the TSO's acknowledgement may have been lost. */
  binding(ispStartMs: number, direction: Direction): Offer | undefined {
    const bid = this.placed(ispStartMs, direction);
    return bid?.state === 'refused' ? undefined : bid?.offer;
  }

  /** The larger of the ISP's two bids, or 0. */
  largestSizeW(ispStartMs: number): number {
    return Math.max(this.binding(ispStartMs, 'up')?.sizeW ?? 0, this.binding(ispStartMs, 'down')?.sizeW ?? 0);
  }

  /** The bid is on disk before the TSO hears of it. Its id is random, so that the ledger shows no direction. */
  place(ispStartMs: number, terms: Terms, basis: PlacedBid['basis'], nowMs: number): void {
    const { bsp, database, journal, secrets, logger } = this.parts;
    const offer = { ...terms, termsSalt: secrets(), priceSalt: secrets() };
    const reference = { bidId: secrets(), revision: 1, ispStartMs };
    const bid: PlacedBid = { ...reference, offer, basis, state: 'sent', refusal: null };
    database.transaction(() => {
      journal.add('logBid', { bsp, ...reference, atMs: nowMs, commitment: commitmentOf(offer) });
      this.keep(bid);
    });
    logger.info({ ...reference, direction: terms.direction, sizeW: terms.sizeW, ...basis }, 'placed a bid');
    this.send(bid);
  }

  send({ bidId, revision, ispStartMs, offer }: PlacedBid): void {
    this.parts.channel.send('bid', { bidId, revision, ispStartMs, offer });
  }

  acknowledged({ bidId, revision, accepted, reason }: Acknowledgement): void {
    const bid = this.all().find((placed) => placed.bidId === bidId && placed.revision === revision);
    if (bid?.state !== 'sent') return;
    this.keep({ ...bid, state: accepted ? 'accepted' : 'refused', refusal: accepted ? null : reason });
    if (!accepted) this.parts.logger.warn({ bidId, reason }, 'the TSO refused a bid');
  }

  forgetBefore(tMs: number): void {
    for (const [key, bid] of this.bids) {
      if (bid.ispStartMs >= tMs) continue;
      this.stored.delete(key);
      this.bids.delete(key);
    }
  }

  private keep(bid: PlacedBid): void {
    const key = keyOf(bid.ispStartMs, bid.offer.direction);
    this.stored.put(key, bid);
    this.bids.set(key, bid);
  }
}
