import { mostBidsUnder } from '../../chaincode/rules/rulebook.js';
import type { RulebookAt } from '../ledger/notice-board.js';
import { InputError, parseInput } from '../runtime/errors.js';
import type { ReserveBidDocument } from './cim/reserve-bid.js';
import { type Bid, type BidDocumentMessage, TO_TSO } from './messages.js';

/** A ReserveBid document's bids as the link's own messages, with the salts that came beside it. */
export function bidsInDocument(
  { revision, bids }: ReserveBidDocument,
  { termsSalt, priceSalt }: BidDocumentMessage,
  rulebookAt: RulebookAt,
): Bid[] {
  return bids.map((bid) => {
    const rulebook = rulebookAt(bid.ispStartMs);
    if (bid.ispMs !== rulebook.ispMs) throw new InputError(`bid ${bid.bidId}: its resolution is not one ISP`);
    const rateBpPerMin = bid.rateBpPerMin ?? rulebook.minRateBpPerMin;
    // Others number their bids freely, which means nothing where each stands alone.
    const priority =
      (bid.priority ?? 1) > 1 && (bid.priority ?? 1) <= mostBidsUnder(rulebook) ? bid.priority : undefined;
    const offer = bid.sizeW === 0 ? null : { ...bid, priority, rateBpPerMin, termsSalt, priceSalt };
    return parseInput(TO_TSO.bid, { ...bid, revision, offer }, `bid ${bid.bidId}`);
  });
}
