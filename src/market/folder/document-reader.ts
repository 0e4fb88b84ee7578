import { sha256Hex } from '../../../chaincode/contract/core/canonical.js';
import type { Clock } from '../../runtime/clock.js';
import { InputError, parseInput } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import type { Secrets } from '../../runtime/random.js';
import { ACKNOWLEDGEMENT, printable, verdictsIn, writeAcknowledgement } from '../cim/acknowledgement.js';
import { ALLOCATION_RESULT, type Allocation, allocationsIn } from '../cim/allocation-result.js';
import { BID_AVAILABILITY, unavailableBidsIn } from '../cim/bid-availability.js';
import { AFRR_PROCESS } from '../cim/fields.js';
import { type Header, headerOf } from '../cim/header.js';
import type { Auction } from '../cim/market-bids.js';
import { uuidKey, uuidOf } from '../cim/uuid.js';
import { type Eics, eicSchema, UNKNOWN_EIC, type XmlDocument } from '../cim/xml.js';
import { capacityOfferSchema } from '../messages.js';
import { awardOf } from './awards.js';
import { documentIdIn, fileNameOf, type OutboxFolder } from './outbox.js';
import type { Register } from './register.js';
import { type DocumentHandlers, passOn } from './verdicts.js';

export interface DocumentReaderDeps {
  readonly outbox: OutboxFolder;
  readonly register: Register;
  readonly eics: Eics;
  readonly auction: Auction;
  readonly handlers: DocumentHandlers;
  readonly clock: Clock;
  readonly secrets: Secrets;
  readonly logger: Logger;
}

/** What a document changes, to be run only once all of it has been checked. */
type Effect = () => void;

/** Takes a TSO's document whole or not at all, and acknowledges it. */
export class DocumentReader {
  constructor(private readonly deps: DocumentReaderDeps) {}

  /** Gives the reason why it is refused, or null. */
  take(document: XmlDocument): string | null {
    let header: Header | undefined;
    let effect: Effect | undefined;
    let refusal: string | null = null;
    try {
      if (!document.root.endsWith('_MarketDocument')) throw new InputError(`${document.root} is not a market document`);
      header = headerOf(document);
      effect = this.check(document, header);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusal = printable(error.message);
    }
    effect?.();
    // Two parties that acknowledged acknowledgements would never stop.
    if (header && document.root !== ACKNOWLEDGEMENT) this.acknowledge(header, refusal);
    return refusal;
  }

  private check(document: XmlDocument, header: Header): Effect {
    const { register, eics, clock } = this.deps;
    const { documentId, revision, sender, receiver, process } = header;
    if (!this.isCounterpart(sender)) throw new InputError(`it is from ${sender}, and the TSO is ${eics.tso}`);
    if (eics.bsp !== UNKNOWN_EIC && receiver !== eics.bsp)
      throw new InputError(`it is for ${receiver}, and we are ${eics.bsp}`);
    if (process !== null && process !== AFRR_PROCESS)
      throw new InputError(`its process is ${process}, and aFRR is ${AFRR_PROCESS}`);
    // An acknowledgement is known by the document that it answers.
    if (document.root === ACKNOWLEDGEMENT) return this.checkAcknowledgement(document);

    const key = `${sender}/${documentId}/${revision}`;
    const hash = sha256Hex(JSON.stringify(document));
    const earlier = register.hashOfReceived(key);
    if (earlier === hash) return () => {};
    if (earlier !== undefined)
      throw new InputError(`revision ${revision} of ${documentId} came before, with other content`);
    const effect = this.checkNew(document, header);
    return () => {
      effect();
      register.addReceived(key, hash, clock.nowMs());
    };
  }

  private checkNew(document: XmlDocument, header: Header): Effect {
    if (document.root === ALLOCATION_RESULT) return this.checkResult(document, header);
    if (document.root === BID_AVAILABILITY) return this.checkAvailability(document);
    throw new InputError(
      `a ${document.root} is not read: only acknowledgements, allocation results and bid availability are`,
    );
  }

  private checkAcknowledgement(document: XmlDocument): Effect {
    const { register, handlers, logger } = this.deps;
    const { received, refusal, rejected } = verdictsIn(document);
    const sent = register.bidsIn(documentIdIn(received));
    if (sent.length === 0)
      throw new InputError(`it answers ${received}, which is not a recent document of this gateway`);
    const reasons = new Map(rejected.map(({ seriesId, reason }) => [uuidKey(seriesId), reason]));
    const stranger = rejected.find(
      ({ seriesId }) => !sent.some(({ bid }) => uuidKey(bid.seriesId) === uuidKey(seriesId)),
    );
    if (refusal === null && stranger)
      throw new InputError(`it rejects bid ${stranger.seriesId}, which is not in ${received}`);

    const verdicts = sent.map(({ bid, version }) => {
      const texts = new Set([refusal, reasons.get(uuidKey(bid.seriesId))].filter((text) => text));
      return { bid, version, refusal: texts.size > 0 ? printable([...texts].join('; ')) : null };
    });
    if (verdicts.some(({ version: { verdict }, refusal }) => verdict && !verdict.refusal !== !refusal))
      throw new InputError(`it contradicts an earlier answer to ${received}, which stands`);
    const fresh = verdicts.filter(({ version }) => version.verdict === null);
    return () => {
      passOn(fresh, handlers, register);
      for (const { bid, refusal: reason } of fresh)
        if (reason && bid.product === 'capacity')
          logger.warn({ offerId: bid.ownId, reason }, 'the TSO refused a capacity offer');
    };
  }

  private checkResult(document: XmlDocument, { createdMs }: Header): Effect {
    const { register, handlers } = this.deps;
    const bySeries = new Map<string, Allocation[]>();
    for (const allocation of allocationsIn(document)) {
      const key = uuidKey(allocation.seriesId ?? '');
      if (!bySeries.get(key)?.push(allocation)) bySeries.set(key, [allocation]);
    }
    // The BSP may have other plants, whose bids come in the same document.
    const ours = [...bySeries].flatMap(([seriesId, allocations]) => {
      const bid = register.bid(seriesId);
      return bid?.product === 'capacity' ? { bid, allocations } : [];
    });
    if (ours.length === 0) throw new InputError('it names no capacity bid of this gateway');
    const current = ours.filter(({ bid }) => createdMs >= (bid.resultMs ?? createdMs));
    if (current.length === 0) throw new InputError('a newer result for its bids has been taken');
    const results = current.map(({ bid, allocations }) =>
      parseInput(capacityOfferSchema, awardOf(bid, allocations), `bid ${bid.seriesId}`),
    );
    return () => {
      handlers.capacityResults({ results });
      register.update(current.map(({ bid }) => ({ ...bid, resultMs: createdMs })));
    };
  }

  private checkAvailability(document: XmlDocument): Effect {
    const { register, logger } = this.deps;
    const ours = unavailableBidsIn(document).flatMap(({ seriesId, startMs, endMs, reason }) => {
      const bid = register.bid(seriesId);
      return bid ? { bidId: bid.ownId, startMs, endMs, reason: printable(reason) } : [];
    });
    if (ours.length === 0) throw new InputError('it names no bid of this gateway');
    return () => {
      for (const bid of ours) logger.warn(bid, 'the TSO held a bid to be unavailable');
    };
  }

  private isCounterpart(sender: string): boolean {
    const { eics, auction } = this.deps;
    return eics.tso === UNKNOWN_EIC || sender === eics.tso || sender === auction.operator;
  }

  /** A stranger gets no answer: the outbox leads to the TSO. */
  private acknowledge(received: Header, refusal: string | null): void {
    const { outbox, eics, clock, secrets } = this.deps;
    if (!this.isCounterpart(received.sender) || !eicSchema.safeParse(received.sender).success) return;
    const documentId = uuidOf(secrets());
    const header = {
      documentId,
      createdMs: clock.nowMs(),
      eics: { ...eics, tso: received.sender },
      sender: 'bsp',
    } as const;
    const name = fileNameOf('acknowledgement', documentId);
    outbox.draft(name, writeAcknowledgement({ received, refusal }, header));
    outbox.publish(name);
  }
}
