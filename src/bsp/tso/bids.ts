import { type Direction, directionOf } from '../../../chaincode/rules/bid.js';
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
import { BID_KINDS, type BidKind, directionOfKind, kindsIn, priorityOfKind } from './bid-kinds.js';

export type Terms = Omit<Offer, 'termsSalt' | 'priceSalt'>;

/** A bid in its latest revision. */
export interface PlacedBid extends Bid {
  readonly kind: BidKind;
  readonly direction: Direction;
  readonly sentMs: number;
  readonly sizing: Sizing;
  readonly state: 'sent' | 'accepted' | 'refused';
  readonly refusal: string | null;
  /** The largest earlier revision that the TSO may still hold, until it has accepted this one. */
  readonly standing: Offer | null;
}

export interface BidsDeps {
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

const keyOf = (ispStartMs: number, kind: BidKind): string => `${ispStartMs}/${kind}`;

/** The gateway's own bids: one for each ISP and kind. */
export class Bids {
  private readonly stored: Documents<PlacedBid>;
  private readonly bids = new Map<string, PlacedBid>();

  constructor(private readonly deps: BidsDeps) {
    this.stored = new Documents(deps.database, 'bids');
    for (const bid of this.stored.all()) this.bids.set(keyOf(bid.ispStartMs, bid.kind), bid);
  }

  all(): PlacedBid[] {
    return [...this.bids.values()].sort(
      (a, b) => a.ispStartMs - b.ispStartMs || BID_KINDS.indexOf(a.kind) - BID_KINDS.indexOf(b.kind),
    );
  }

  placed(ispStartMs: number, kind: BidKind): PlacedBid | undefined {
    return this.bids.get(keyOf(ispStartMs, kind));
  }

  /** The most that the TSO may hold us to. A revision binds unless it was refused: the acknowledgement may have been lost. */
  binding(ispStartMs: number, kind: BidKind): Offer | null {
    const bid = this.placed(ispStartMs, kind);
    if (bid === undefined) return null;
    if (bid.state !== 'sent') return bid.state === 'accepted' ? bid.offer : bid.standing;
    return (bid.offer?.sizeW ?? 0) >= (bid.standing?.sizeW ?? 0) ? bid.offer : bid.standing;
  }

  /** All that the TSO may ask in one direction. */
  boundW(ispStartMs: number, direction: Direction): number {
    return kindsIn(direction).reduce((sumW, kind) => sumW + (this.binding(ispStartMs, kind)?.sizeW ?? 0), 0);
  }

  /** The size that sets the ISP's tolerance, or 0. A bid for discharge is seldom called, and counts only alone. */
  largestSizeW(ispStartMs: number): number {
    const sizeW = (kind: BidKind): number => this.binding(ispStartMs, kind)?.sizeW ?? 0;
    return Math.max(sizeW('up'), sizeW('down')) || sizeW('discharge');
  }

  /** The bids behind a setpoint: as many as it needs, and any that the TSO has named. Null if they do not cover it. */
  called(ispStartMs: number, setpointW: number, bidIds: readonly string[] = []): Offer[] | null {
    const direction = directionOf(setpointW);
    const offers: Offer[] = [];
    let leftW = Math.abs(setpointW);
    for (const kind of direction ? kindsIn(direction) : []) {
      const offer = this.binding(ispStartMs, kind);
      if (offer === null || (leftW <= 0 && !bidIds.includes(this.placed(ispStartMs, kind)?.bidId ?? ''))) continue;
      offers.push(offer);
      leftW -= offer.sizeW;
    }
    return leftW > 0 ? null : offers;
  }

  /**
   * Places or revises a bid; null terms withdraw it. It is on disk before the TSO hears of it, and its id is random,
   * so that the ledger shows no direction.
   */
  place(ispStartMs: number, kind: BidKind, terms: Terms | null, sizing: Sizing, nowMs: number): void {
    const { bsp, database, journal, secrets, logger } = this.deps;
    const before = this.placed(ispStartMs, kind);
    const offer = terms && { ...terms, termsSalt: secrets(), priceSalt: secrets() };
    const reference = { bidId: before?.bidId ?? secrets(), revision: (before?.revision ?? 0) + 1, ispStartMs };
    const standing = this.binding(ispStartMs, kind);
    const bid: PlacedBid = {
      ...reference,
      kind,
      direction: directionOfKind(kind),
      offer,
      sentMs: nowMs,
      sizing,
      state: 'sent',
      refusal: null,
      standing,
    };
    const sealed = offer ? sealOffer(offer, this.deps.tsoSealKey, secrets) : undefined;
    database.transaction(() => {
      journal.add('logBid', { bsp, ...reference, atMs: nowMs, commitment: commitmentOf(offer), sealed });
      this.stored.put(keyOf(ispStartMs, kind), bid);
    });
    this.bids.set(keyOf(ispStartMs, kind), bid);
    logger.info(
      { ...reference, direction: bid.direction, kind, sizeW: terms?.sizeW ?? 0, why: sizing.why },
      terms ? 'placed a bid' : 'withdrew a bid',
    );
    this.send(bid);
  }

  send(bid: PlacedBid): void {
    const { channel, secrets, settings } = this.deps;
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
    const { settings, rulebookAt } = this.deps;
    return writeReserveBid({
      ...header,
      eics: settings.bidding.eics,
      bids: bids.map(({ bidId, ispStartMs, kind, direction, offer }) => {
        const { sizeW = 0, rateBpPerMin = null, priceCentsPerMWh = 0 } = offer ?? {};
        const { ispMs } = rulebookAt(ispStartMs);
        return { bidId, ispStartMs, ispMs, direction, sizeW, rateBpPerMin, priceCentsPerMWh, ...priorityOfKind(kind) };
      }),
    });
  }

  acknowledgedByDocument(document: string): void {
    const { received, refusal } = readAcknowledgement(document);
    if (received === null) {
      this.deps.logger.warn({ reason: refusal }, 'the TSO could not read a bid document');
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
    const key = keyOf(bid.ispStartMs, bid.kind);
    this.bids.set(key, answered);
    this.deps.database.eventually(() => this.stored.put(key, answered));
    if (!accepted) this.deps.logger.warn({ bidId, reason }, 'the TSO refused a bid');
  }

  forgetBefore(tMs: number): void {
    for (const [key, bid] of this.bids) {
      if (bid.ispStartMs >= tMs) continue;
      this.stored.delete(key);
      this.bids.delete(key);
    }
  }
}
