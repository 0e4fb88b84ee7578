import { directionOf } from '../../chaincode/rules/bid.js';
import { gateClosesMs } from '../../chaincode/rules/rulebook.js';
import type { AwardLog } from '../market/award-log.js';
import { type Acknowledgement, type Bid, commitmentOf, type Offer, priorityOf } from '../market/messages.js';
import { Documents } from '../runtime/documents.js';
import type { RecorderDeps } from './log-deps.js';

interface Revision extends Bid {
  readonly sentMs: number;
  readonly isAccepted?: true;
}

/** One bid, as the wire has shown it. */
interface Exchange {
  readonly latest: Revision;
  readonly isAnswered: boolean;
  /** The largest earlier revision that the TSO may still hold, or the latest once it has accepted that. */
  readonly standing: Revision | null;
  readonly loggedRevision: number;
  /** Its ISP has begun, and no later answer changes it. */
  readonly isFixed: boolean;
}

export interface CalledBid {
  readonly bidId: string;
  readonly offer: Offer;
}

const sizeOf = (bid: Bid | null): number => bid?.offer?.sizeW ?? 0;

/** As the gateway reckons it: a revision binds unless it was refused, since the answer may have been lost. */
function bindingOf({ latest, isAnswered, standing }: Exchange): Revision | null {
  return isAnswered || sizeOf(latest) < sizeOf(standing) ? standing : latest;
}

/** Logs a bid when the TSO accepts it. One that has no answer when its ISP begins is logged as unanswered. */
export class BidLog {
  private readonly stored: Documents<Exchange>;
  private readonly exchanges = new Map<string, Exchange>();

  constructor(
    private readonly deps: RecorderDeps,
    private readonly awards: AwardLog,
    private readonly onLogged: (ispStartMs: number) => void,
  ) {
    this.stored = new Documents(deps.database, 'bids');
    for (const exchange of this.stored.all()) this.exchanges.set(exchange.latest.bidId, exchange);
  }

  noteSent(bid: Bid): void {
    const { rulebookAt, clock } = this.deps;
    const [before, sentMs] = [this.exchanges.get(bid.bidId), clock.nowMs()];
    if (bid.revision <= (before?.latest.revision ?? 0)) return;
    if (sentMs > gateClosesMs(rulebookAt(bid.ispStartMs), bid.ispStartMs)) return;
    this.save({
      latest: { ...bid, sentMs },
      isAnswered: false,
      standing: before ? bindingOf(before) : null,
      loggedRevision: before?.loggedRevision ?? 0,
      isFixed: false,
    });
  }

  noteAnswer({ bidId, revision, accepted }: Pick<Acknowledgement, 'bidId' | 'revision' | 'accepted'>): void {
    const before = this.exchanges.get(bidId);
    if (before === undefined || before.isAnswered || before.isFixed) return;
    if (accepted && before.standing?.revision === revision)
      this.save({ ...before, standing: { ...before.standing, isAccepted: true } });
    if (before.latest.revision !== revision) return;
    if (accepted) this.log({ ...before, isAnswered: true, standing: { ...before.latest, isAccepted: true } });
    else this.save({ ...before, isAnswered: true });
  }

  /** Before any of the ISP's windows, which can open only a bid that is logged. */
  fix(ispStartMs: number): void {
    for (const exchange of this.exchangesOf(ispStartMs))
      if (!exchange.isFixed) this.log({ ...exchange, isFixed: true });
  }

  hasBid(ispStartMs: number): boolean {
    return this.binding(ispStartMs).length > 0;
  }

  /** The bids behind a setpoint: as many as it needs, and any that the TSO has named. They may not cover it. */
  called(ispStartMs: number, setpointW: number, bidIds: readonly string[] = []): CalledBid[] {
    let leftW = Math.abs(setpointW);
    return this.binding(ispStartMs).filter(({ bidId, offer }) => {
      if (offer.direction !== directionOf(setpointW) || (leftW <= 0 && !bidIds.includes(bidId))) return false;
      leftW -= offer.sizeW;
      return true;
    });
  }

  /** The ISPs that it passed by, while the gateway was down, are logged too, so that the ledger says why they have no verdict. */
  finishBefore(tMs: number): void {
    const ended = [...this.exchanges].filter(([, { latest }]) => latest.ispStartMs < tMs);
    for (const [, { latest }] of ended) this.fix(latest.ispStartMs);
    this.awards.settleEnded(tMs, (ispStartMs) => this.binding(ispStartMs));
    for (const [bidId] of ended) {
      this.deps.database.eventually(() => this.stored.delete(bidId));
      this.exchanges.delete(bidId);
    }
  }

  /** In order of priority. */
  private binding(ispStartMs: number): CalledBid[] {
    return this.exchangesOf(ispStartMs)
      .map(bindingOf)
      .flatMap((bid) => (bid?.offer ? { bidId: bid.bidId, offer: bid.offer } : []))
      .sort((a, b) => priorityOf(a.offer) - priorityOf(b.offer));
  }

  private exchangesOf(ispStartMs: number): Exchange[] {
    return [...this.exchanges.values()].filter(({ latest }) => latest.ispStartMs === ispStartMs);
  }

  private log(exchange: Exchange): void {
    const { bsp, journal, database } = this.deps;
    const binding = bindingOf(exchange);
    database.eventually(() => {
      this.save({ ...exchange, loggedRevision: binding?.revision ?? exchange.loggedRevision });
      if (binding === null || binding.revision <= exchange.loggedRevision) return;
      // When the TSO received it is not on the wire.
      const { ispStartMs, bidId, revision, sentMs: atMs, offer, isAccepted } = binding;
      const remark = isAccepted ? {} : ({ isUnanswered: true } as const);
      journal.add('logBid', { bsp, ispStartMs, bidId, revision, atMs, commitment: commitmentOf(offer), ...remark });
      this.onLogged(ispStartMs);
    });
  }

  private save(exchange: Exchange): void {
    this.exchanges.set(exchange.latest.bidId, exchange);
    this.deps.database.eventually(() => this.stored.put(exchange.latest.bidId, exchange));
  }
}
