import type { Opening } from '../../chaincode/contract/2-logging/commitment.js';
import type { RulebookAt } from '../ledger/notice-board.js';
import type { Journal } from '../ledger/outbox.js';
import type { Database } from '../runtime/database.js';
import { Documents } from '../runtime/documents.js';
import type { Bid, CapacityOffer } from './messages.js';

export interface AwardLogParts {
  readonly bsp: string;
  readonly database: Database;
  readonly journal: Journal;
  readonly rulebookAt: RulebookAt;
}

interface OpenAward extends CapacityOffer {
  /** Its ISPs before this time are settled. */
  readonly settledUntilMs: number;
}

/** The TSO's side of capacity on the ledger: each award, and at the end of each of its ISPs the bids that covered it. */
export class AwardLog {
  private readonly open: Documents<OpenAward>;

  constructor(private readonly parts: AwardLogParts) {
    this.open = new Documents(parts.database, 'open-awards');
  }

  /** Until its block is settled. */
  of(offerId: string): CapacityOffer | undefined {
    const { settledUntilMs: _settled, ...award } = this.open.get(offerId) ?? { settledUntilMs: 0 };
    return 'offerId' in award ? award : undefined;
  }

  note(award: CapacityOffer): void {
    const { bsp, database, journal } = this.parts;
    if (award.sizeW === 0 || this.of(award.offerId)) return;
    database.transaction(() => {
      journal.add('logAward', { bsp, ...award });
      this.open.put(award.offerId, { ...award, settledUntilMs: award.startMs });
    });
  }

  /** `bidsIn` gives an ISP's accepted bids, so this comes before they are forgotten. */
  settleEnded(nowMs: number, bidsIn: (ispStartMs: number) => readonly Bid[]): void {
    const { bsp, journal, rulebookAt } = this.parts;
    const awarded = new Map<number, CapacityOffer['direction'][]>();
    for (const award of this.open.all()) {
      let untilMs = award.settledUntilMs;
      for (; untilMs < award.endMs && untilMs + rulebookAt(untilMs).ispMs <= nowMs; untilMs += rulebookAt(untilMs).ispMs)
        awarded.set(untilMs, [...(awarded.get(untilMs) ?? []), award.direction]);
      if (untilMs >= award.endMs) this.open.delete(award.offerId);
      else if (untilMs > award.settledUntilMs) this.open.put(award.offerId, { ...award, settledUntilMs: untilMs });
    }
    for (const [ispStartMs, directions] of awarded) {
      const openings = bidsIn(ispStartMs).flatMap(({ bidId, offer }): Opening[] => {
        if (offer === null || !directions.includes(offer.direction)) return [];
        const { direction, sizeW, rateBpPerMin, termsSalt } = offer;
        return [{ bidId, direction, sizeW, rateBpPerMin, termsSalt }];
      });
      journal.add('settleCapacity', { bsp, ispStartMs, openings });
    }
  }
}
