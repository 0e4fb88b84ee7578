import { sha256Hex } from '../../chaincode/contract/core/canonical.js';
import type { RulebookAt } from '../ledger/notice-board.js';
import type { Journal } from '../ledger/outbox.js';
import { writeAcknowledgement } from '../market/cim/acknowledgement.js';
import { type ReserveBidDocument, readReserveBid } from '../market/cim/reserve-bid.js';
import { UNKNOWN_EIC } from '../market/cim/xml.js';
import { bidsInDocument } from '../market/document-bids.js';
import { type Bid, type BidDocumentMessage, commitmentOf, type TsoChannel } from '../market/messages.js';
import type { Clock } from '../runtime/clock.js';
import type { Database } from '../runtime/database.js';
import { InputError } from '../runtime/errors.js';
import type { Logger } from '../runtime/logger.js';
import type { BidBook } from './bid-book.js';

export interface BidDeskDeps {
  readonly bsp: string;
  readonly channel: TsoChannel;
  readonly journal: Journal;
  readonly database: Database;
  readonly rulebookAt: RulebookAt;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** Takes bids in either format, logs those that it accepts, and answers in the format that they came in. */
export class BidDesk {
  constructor(
    private readonly deps: BidDeskDeps,
    private readonly book: BidBook,
    private readonly onJudged: (bid: Bid, refusal: string | null) => void,
  ) {}

  takeBid(bid: Bid): void {
    const { bidId, revision, ispStartMs } = bid;
    const reason = this.judge([bid]);
    this.deps.channel.send('acknowledgement', { bidId, revision, ispStartMs, accepted: reason === null, reason });
  }

  takeDocument(message: BidDocumentMessage): void {
    const { channel, clock } = this.deps;
    let received: ReserveBidDocument | null = null;
    let refusal: string | null;
    try {
      received = readReserveBid(message.document);
      refusal = this.judge(bidsInDocument(received, message, this.deps.rulebookAt));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusal = error.message;
    }
    const createdMs = clock.nowMs();
    const documentId = sha256Hex(`${createdMs}/${message.document}`).slice(0, 32);
    const eics = received?.eics ?? { bsp: UNKNOWN_EIC, tso: UNKNOWN_EIC };
    const document = writeAcknowledgement({ received, refusal }, { documentId, createdMs, eics });
    channel.send('acknowledgementDocument', { document });
  }

  /** Accepts all, or none and says why. */
  private judge(bids: readonly Bid[]): string | null {
    const { bsp, journal, database, rulebookAt, clock, logger } = this.deps;
    const atMs = clock.nowMs();
    const fresh = bids.filter((bid) => !this.book.holds(bid));
    const refusal = this.book.faultIn(fresh, rulebookAt, atMs);
    if (refusal === null) {
      database.transaction(() => {
        for (const bid of fresh) {
          const { ispStartMs, bidId, revision, offer } = bid;
          journal.add('logBid', { bsp, ispStartMs, bidId, revision, atMs, commitment: commitmentOf(offer) });
          this.book.accept(bid);
        }
      });
    }
    for (const bid of fresh) {
      const { bidId, revision, ispStartMs } = bid;
      logger.info({ bidId, revision, ispStartMs, refusal }, refusal === null ? 'accepted a bid' : 'refused a bid');
      this.onJudged(bid, refusal);
    }
    return refusal;
  }
}
