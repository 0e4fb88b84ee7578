import { gateClosesMs } from '../../../chaincode/rules/rulebook.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import type { Logger } from '../../runtime/logger.js';
import type { Secrets } from '../../runtime/random.js';
import { type Auction, type MarketBid, marketDayOf, writeCapacityBids, writeEnergyBids } from '../cim/market-bids.js';
import { uuidOf } from '../cim/uuid.js';
import type { Eics } from '../cim/xml.js';
import type { Bid, CapacityOffer } from '../messages.js';
import { documentIdIn, fileNameOf, type OutboxFolder } from './outbox.js';
import { heldVersions, type Product, type Register, type SentBid, type Version } from './register.js';
import type { Verdict } from './verdicts.js';

const TOO_LATE = 'the gate closed before the bid could be written to the outbox';

export interface BidWriterDeps {
  readonly outbox: OutboxFolder;
  readonly register: Register;
  readonly eics: Eics;
  readonly auction: Auction;
  readonly rulebookAt: RulebookAt;
  readonly secrets: Secrets;
  readonly logger: Logger;
}

interface Waiting extends MarketBid {
  readonly product: Product;
  readonly ownId: string;
  readonly revision: number;
}

export type EnergyBid = Omit<Bid, 'offer'> & {
  readonly offer: Pick<MarketBid, 'direction' | 'sizeW' | 'priceCentsPerMWh'> | null;
};

/**
 * Writes each version of a bid once, however often the gateway repeats it. A TSO rejects a document whose id it has
 * seen, and that refusal would free the pool of a bid that the TSO holds.
 */
export class BidWriter {
  /** By series: the versions that the outbox has not taken yet. */
  private readonly waiting = new Map<string, Waiting>();
  private verdicts: Verdict[] = [];

  constructor(private readonly deps: BidWriterDeps) {}

  addEnergyBid({ bidId, revision, ispStartMs, offer }: EnergyBid): void {
    const { register, rulebookAt } = this.deps;
    const seriesId = uuidOf(bidId);
    const bid = register.bid(seriesId);
    const last = bid?.versions.at(-1);
    if (bid && last && last.revision >= revision) {
      // The gateway asks again, so it has lost the answer.
      if (last.verdict) this.verdicts.push({ bid, version: last, refusal: last.verdict.refusal });
      return;
    }
    // A withdrawal repeats the bid with a quantity of 0. One of a bid that never left needs no document.
    const { direction = 'up', priceCentsPerMWh = 0 } = offer ?? last ?? {};
    const span = { startMs: ispStartMs, endMs: ispStartMs + rulebookAt(ispStartMs).ispMs };
    const terms = { ...span, direction, sizeW: offer?.sizeW ?? 0, priceCentsPerMWh };
    this.waiting.set(seriesId, { product: 'energy', ownId: bidId, seriesId, revision, ...terms });
  }

  addCapacityOffer({ offerId, ...terms }: CapacityOffer): void {
    const { register, eics } = this.deps;
    // An offer's id need not be random, and the TSO hears many BSPs.
    const seriesId = uuidOf(`${eics.bsp}/${offerId}/${terms.startMs}`);
    const last = register.bid(seriesId)?.versions.at(-1);
    this.waiting.delete(seriesId);
    if (last?.sizeW === terms.sizeW && last.priceCentsPerMWh === terms.priceCentsPerMWh) return;
    const revision = (last?.revision ?? 0) + 1;
    this.waiting.set(seriesId, { product: 'capacity', ownId: offerId, seriesId, revision, ...terms });
  }

  /** The answers that need no TSO. */
  takeVerdicts(): Verdict[] {
    const verdicts = this.verdicts.flatMap(({ bid: { seriesId }, version: { documentId }, refusal }) => {
      const bid = this.deps.register.bid(seriesId);
      const version = bid?.versions.find((other) => other.documentId === documentId);
      return bid && version ? { bid, version, refusal } : [];
    });
    this.verdicts = [];
    return verdicts;
  }

  /** If it throws, what waits is kept for the next time. */
  flush(nowMs: number): void {
    for (const bid of this.waiting.values()) {
      const sent = this.deps.register.bid(bid.seriesId);
      if (bid.sizeW === 0 && (sent === undefined || heldVersions(sent).length === 0)) this.answer(bid, null, nowMs);
      else if (this.isClosed(bid.product, bid.startMs, nowMs)) this.answer(bid, TOO_LATE, nowMs);
    }
    this.finishDrafts(nowMs);
    // An energy bid travels alone, since a fault in one bid makes the TSO reject the whole document.
    const documents = new Map<string, Waiting[]>();
    for (const bid of this.waiting.values()) {
      const key = bid.product === 'energy' ? bid.seriesId : marketDayOf(bid.startMs);
      documents.set(key, [...(documents.get(key) ?? []), bid]);
    }
    for (const bids of documents.values()) this.write(bids, nowMs);
  }

  /** The gateway keeps the capacity auction's own gate. */
  private isClosed(product: Product, startMs: number, nowMs: number): boolean {
    return nowMs >= (product === 'energy' ? gateClosesMs(this.deps.rulebookAt(startMs), startMs) : startMs);
  }

  private write(bids: readonly Waiting[], nowMs: number): void {
    const { outbox, register, eics, auction, secrets, logger } = this.deps;
    const product = bids[0]?.product;
    const documentId = uuidOf(secrets());
    // The TSO orders a bid's versions by this time, which it reads in whole seconds.
    const earlierMs = bids.map(({ seriesId }) => register.bid(seriesId)?.versions.at(-1)?.createdMs ?? 0);
    const createdMs = Math.max(nowMs - (nowMs % 1_000), Math.max(...earlierMs) + 1_000);
    const document = { documentId, createdMs, eics, bids };
    const name = fileNameOf(`${product}-bid`, documentId);
    outbox.draft(name, product === 'energy' ? writeEnergyBids(document) : writeCapacityBids(document, auction));
    register.addDocument(
      documentId,
      bids.map((bid) => this.withVersion(bid, documentId, createdMs)),
    );
    for (const { seriesId } of bids) this.waiting.delete(seriesId);
    outbox.publish(name);
    logger.info({ documentId, product, bids: bids.map(({ ownId }) => ownId) }, 'wrote a bid document');
  }

  /** A draft that the register knows was about to leave; any other was not finished. */
  private finishDrafts(nowMs: number): void {
    const { outbox, register } = this.deps;
    for (const name of outbox.drafts()) {
      const bids = register.bidsIn(documentIdIn(name));
      const isLate = bids.some(({ bid, version }) => this.isClosed(bid.product, version.startMs, nowMs));
      if (bids.length > 0 && !isLate) {
        outbox.publish(name);
        continue;
      }
      outbox.discard(name);
      this.verdicts.push(...bids.map((sent) => ({ ...sent, refusal: TOO_LATE })));
    }
  }

  private answer(waiting: Waiting, refusal: string | null, nowMs: number): void {
    const { register, secrets } = this.deps;
    const bid = this.withVersion(waiting, uuidOf(secrets()), nowMs, { refusal });
    register.update([bid]);
    this.waiting.delete(waiting.seriesId);
    this.verdicts.push(...bid.versions.slice(-1).map((version) => ({ bid, version, refusal })));
  }

  private withVersion(
    waiting: Waiting,
    documentId: string,
    createdMs: number,
    verdict: Version['verdict'] = null,
  ): SentBid {
    const { product, ownId, ...terms } = waiting;
    const { seriesId, endMs } = terms;
    const before = this.deps.register.bid(seriesId);
    const versions = [...(before?.versions ?? []), { ...terms, documentId, createdMs, verdict }];
    return { ...before, product, ownId, seriesId, endMs, versions };
  }
}
