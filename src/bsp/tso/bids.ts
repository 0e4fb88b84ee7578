import type { Direction } from '../../../chaincode/rules/bid.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import type { Journal } from '../../ledger/outbox.js';
import { readAcknowledgement } from '../../market/cim/acknowledgement.js';
import { type ReserveBidDocument, writeReserveBid } from '../../market/cim/reserve-bid.js';
import { type Acknowledgement, type Bid, type BspChannel, commitmentOf, type Offer } from '../../market/messages.js';
import { sealOffer } from '../../market/sealed-bid.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';
import type { Secrets } from '../../runtime/random.js';
import type { Sizing } from '../planning/bid-size.js';
import type { GatewaySettings } from '../settings.js';

export type Terms = Omit<Offer, 'termsSalt' | 'priceSalt'>;

/** A bid in its latest revision. */
export interface PlacedBid extends Bid {
  readonly direction: Direction;
  readonly sentMs: number;
  readonly sizing: Sizing;
  readonly state: 'sent' | 'accepted' | 'refused';
  readonly refusal: string | null;
  /** The largest earlier revision that the TSO may still hold, until it has accepted this one. */
  readonly standing: Offer | null;
}

export interface BidsParts {
  readonly bsp: string;
  readonly tsoSealKey: string;
  readonly settings: GatewaySettings;
  readonly rulebookAt: RulebookAt;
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
    for (const bid of this.stored.all()) this.bids.set(keyOf(bid.ispStartMs, bid.direction), bid);
  }

  all(): PlacedBid[] {
    return [...this.bids.values()].sort(
      (a, b) => a.ispStartMs - b.ispStartMs || b.direction.localeCompare(a.direction),
    );
  }

  placed(ispStartMs: number, direction: Direction): PlacedBid | undefined {
    return this.bids.get(keyOf(ispStartMs, direction));
  }

  /** The most that the TSO may hold us to. A revision binds unless it was refused: the acknowledgement may have been lost. */
  binding(ispStartMs: number, direction: Direction): Offer | null {
    const bid = this.placed(ispStartMs, direction);
    if (bid === undefined) return null;
    if (bid.state !== 'sent') return bid.state === 'accepted' ? bid.offer : bid.standing;
    return (bid.offer?.sizeW ?? 0) >= (bid.standing?.sizeW ?? 0) ? bid.offer : bid.standing;
  }

  /** The larger of the ISP's two bids, or 0. */
  largestSizeW(ispStartMs: number): number {
    return Math.max(this.binding(ispStartMs, 'up')?.sizeW ?? 0, this.binding(ispStartMs, 'down')?.sizeW ?? 0);
  }

  /**
   * Places or revises a bid; null terms withdraw it. It is on disk before the TSO hears of it, and its id is random,
   * so that the ledger shows no direction.
   */
  place(ispStartMs: number, direction: Direction, terms: Terms | null, sizing: Sizing, nowMs: number): void {
    const { bsp, database, journal, secrets, logger } = this.parts;
    const before = this.placed(ispStartMs, direction);
    const offer = terms && { ...terms, termsSalt: secrets(), priceSalt: secrets() };
    const reference = { bidId: before?.bidId ?? secrets(), revision: (before?.revision ?? 0) + 1, ispStartMs };
    const standing = this.binding(ispStartMs, direction);
    const bid: PlacedBid = {
      ...reference,
      direction,
      offer,
      sentMs: nowMs,
      sizing,
      state: 'sent',
      refusal: null,
      standing,
    };
    const sealed = offer ? sealOffer(offer, this.parts.tsoSealKey, secrets) : undefined;
    database.transaction(() => {
      journal.add('logBid', { bsp, ...reference, atMs: nowMs, commitment: commitmentOf(offer), sealed });
      this.stored.put(keyOf(ispStartMs, direction), bid);
    });
    this.bids.set(keyOf(ispStartMs, direction), bid);
    logger.info(
      { ...reference, direction, sizeW: terms?.sizeW ?? 0, why: sizing.why },
      terms ? 'placed a bid' : 'withdrew a bid',
    );
    this.send(bid);
  }

  send(bid: PlacedBid): void {
    const { channel, secrets, settings } = this.parts;
    const { bidId, revision, ispStartMs, offer } = bid;
    if (settings.bidding.format === 'json') {
      channel.send('bid', { bidId, revision, ispStartMs, offer });
      return;
    }
    const { termsSalt = secrets(), priceSalt = secrets() } = offer ?? {};
    const document = this.documentOf([bid], { documentId: bidId, revision, createdMs: bid.sentMs });
    channel.send('bidDocument', { document, termsSalt, priceSalt });
  }

  documentOf(bids: readonly PlacedBid[], header: Omit<ReserveBidDocument, 'eics' | 'bids'>): string {
    const { settings, rulebookAt } = this.parts;
    return writeReserveBid({
      ...header,
      eics: settings.bidding.eics,
      bids: bids.map(({ bidId, ispStartMs, direction, offer }) => {
        const { sizeW = 0, rateBpPerMin = null, priceCentsPerMWh = 0 } = offer ?? {};
        const { ispMs } = rulebookAt(ispStartMs);
        return { bidId, ispStartMs, ispMs, direction, sizeW, rateBpPerMin, priceCentsPerMWh };
      }),
    });
  }

  acknowledgedByDocument(document: string): void {
    const { received, refusal } = readAcknowledgement(document);
    if (received === null) {
      this.parts.logger.warn({ reason: refusal }, 'the TSO could not read a bid document');
      return;
    }
    const { documentId: bidId, revision } = received;
    this.acknowledged({ bidId, revision, accepted: refusal === null, reason: refusal });
  }

  acknowledged({ bidId, revision, accepted, reason }: Omit<Acknowledgement, 'ispStartMs'>): void {
    const bid = [...this.bids.values()].find((placed) => placed.bidId === bidId && placed.revision === revision);
    if (bid?.state !== 'sent') return;
    const answered: PlacedBid = accepted
      ? { ...bid, state: 'accepted', standing: null }
      : { ...bid, state: 'refused', refusal: reason };
    const key = keyOf(bid.ispStartMs, bid.direction);
    this.bids.set(key, answered);
    this.parts.database.eventually(() => this.stored.put(key, answered));
    if (!accepted) this.parts.logger.warn({ bidId, reason }, 'the TSO refused a bid');
  }

  forgetBefore(tMs: number): void {
    for (const [key, bid] of this.bids) {
      if (bid.ispStartMs >= tMs) continue;
      this.stored.delete(key);
      this.bids.delete(key);
    }
  }
}
