import { canonicalJson } from '../../chaincode/contract/core/canonical.js';
import type { RulebookAt } from '../ledger/notice-board.js';
import type { Journal } from '../ledger/outbox.js';
import type { Database } from '../runtime/database.js';
import { Documents } from '../runtime/documents.js';
import { type Bid, type CapacityOffer, openingOf } from './messages.js';

export interface AwardLogDeps {
  readonly bsp: string;
  readonly database: Database;
  readonly journal: Journal;
  readonly rulebookAt: RulebookAt;
}

interface OpenAward {
  readonly award: CapacityOffer;
  /** Its ISPs before this time are settled. */
  readonly settledUntilMs: number;
}

/** The TSO's side of capacity on the ledger: each award, and at the end of each of its ISPs the bids that covered it. */
export class AwardLog {
  private readonly open: Documents<OpenAward>;

  constructor(private readonly deps: AwardLogDeps) {
    this.open = new Documents(deps.database, 'open-awards');
  }

  /** Until its block is settled. */
  of(offerId: string): CapacityOffer | undefined {
    return this.open.get(offerId)?.award;
  }

  /** A result may come twice, and may be corrected until its block begins. */
  note(award: CapacityOffer, nowMs: number): void {
    const { bsp, database, journal } = this.deps;
    const before = this.of(award.offerId);
    const isNews = before
      ? canonicalJson(before) !== canonicalJson(award) && nowMs < before.startMs
      : award.sizeW > 0 && nowMs < award.endMs;
    if (!isNews) return;
    database.transaction(() => {
      journal.add('logAward', { bsp, ...award });
      if (award.sizeW > 0) this.open.put(award.offerId, { award, settledUntilMs: award.startMs });
      else this.open.delete(award.offerId);
    });
  }

  /** `bidsIn` gives an ISP's accepted bids, so this comes before they are forgotten. */
  settleEnded(nowMs: number, bidsIn: (ispStartMs: number) => readonly Pick<Bid, 'bidId' | 'offer'>[]): void {
    const { bsp, journal, rulebookAt } = this.deps;
    const awarded = new Map<number, CapacityOffer['direction'][]>();
    for (const { award, settledUntilMs } of this.open.all()) {
      let untilMs = settledUntilMs;
      for (
        ;
        untilMs < award.endMs && untilMs + rulebookAt(untilMs).ispMs <= nowMs;
        untilMs += rulebookAt(untilMs).ispMs
      )
        awarded.set(untilMs, [...(awarded.get(untilMs) ?? []), award.direction]);
      if (untilMs >= award.endMs) this.open.delete(award.offerId);
      else if (untilMs > settledUntilMs) this.open.put(award.offerId, { award, settledUntilMs: untilMs });
    }
    for (const [ispStartMs, directions] of awarded) {
      const openings = bidsIn(ispStartMs).flatMap(({ bidId, offer }) =>
        offer && directions.includes(offer.direction) ? openingOf(bidId, offer) : [],
      );
      journal.add('settleCapacity', { bsp, ispStartMs, openings });
    }
  }
}
