import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { z } from 'zod';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import type { Cancel } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import { InputError, messageOf } from '../../runtime/errors.js';
import type { Host } from '../../runtime/service.js';
import { departuresFromGuide } from '../cim/market-bids.js';
import { readReserveBid } from '../cim/reserve-bid.js';
import { type Eics, UNKNOWN_EIC } from '../cim/xml.js';
import type { DocumentChannel, Handlers, TO_TSO } from '../messages.js';
import { BidWriter } from './bid-writer.js';
import { DocumentReader } from './document-reader.js';
import { InboxFolder } from './inbox.js';
import { OutboxFolder } from './outbox.js';
import { Register } from './register.js';
import type { FolderSettings } from './settings.js';
import { type DocumentHandlers, passOn } from './verdicts.js';

type Outgoing = Omit<typeof TO_TSO, 'measurement'>;

export interface FolderChannelDeps extends Host {
  /** What relative folders are taken from. */
  readonly dir: string;
  readonly settings: FolderSettings;
  readonly eics: Eics;
  readonly database: Database;
  readonly rulebookAt: RulebookAt;
}

export interface FolderStatus {
  /** Why the folders cannot be used now, or null. */
  readonly fault: string | null;
  /** Since the start. */
  readonly filesSetAside: number;
  readonly lastSetAside: { readonly atMs: number; readonly file: string; readonly reason: string } | null;
}

/** The market's documents as files, for a TSO that is not on our link. Salts never leave. */
export class FolderChannel implements DocumentChannel {
  status: FolderStatus = { fault: null, filesSetAside: 0, lastSetAside: null };
  private readonly register: Register;
  private readonly outbox: OutboxFolder;
  private readonly inbox: InboxFolder;
  private readonly writer: BidWriter;
  private reader: DocumentReader | null = null;
  private cancel: Cancel = () => {};
  private tidiedMs = Number.NEGATIVE_INFINITY;

  /** Makes the folders, or throws an InputError. */
  constructor(private readonly deps: FolderChannelDeps) {
    const { dir, settings, eics, database, rulebookAt, clock, logger } = deps;
    const [inbox, outbox] = [resolve(dir, settings.inbox), resolve(dir, settings.outbox)];
    this.register = new Register(database);
    this.outbox = new OutboxFolder(outbox);
    this.inbox = new InboxFolder({
      path: inbox,
      settleMs: settings.settleS * 1_000,
      take: (document) => (this.reader as DocumentReader).take(document),
      onSetAside: (file, reason) => this.onSetAside(file, reason),
    });
    // The inbox is emptied of all that is not for it.
    if (realpathSync(inbox) === realpathSync(outbox) || realpathSync(inbox) === realpathSync(dir))
      throw new InputError(`${inbox}: the inbox needs a folder of its own`);
    this.writer = new BidWriter({ ...deps, outbox: this.outbox, register: this.register, auction: settings.capacity });

    if ([eics.bsp, eics.tso, eics.area].includes(UNKNOWN_EIC))
      logger.warn('gateway.bidding.eics is not filled in: documents carry placeholders, and any sender is believed');
    const departures = departuresFromGuide(rulebookAt(clock.nowMs()));
    if (departures.length > 0) logger.warn({ departures }, "under this rulebook, bids depart from Fingrid's guide");
  }

  send<Kind extends keyof Outgoing>(kind: Kind, message: z.output<Outgoing[Kind]>): void {
    const { writer } = this;
    const adders: Handlers<Outgoing> = {
      bid: (bid) => writer.addEnergyBid(bid),
      bidDocument: ({ document }) => {
        const { revision, bids } = readReserveBid(document);
        for (const bid of bids) writer.addEnergyBid({ ...bid, revision, offer: bid.sizeW > 0 ? bid : null });
      },
      capacityOffers: ({ offers }) => {
        for (const offer of offers) writer.addCapacityOffer(offer);
      },
    };
    adders[kind](message);
    const fault = faultIn(() => writer.flush(this.deps.clock.nowMs()));
    if (fault !== null) this.setFault(fault);
  }

  /** The inbox is read from now on. */
  listen(handlers: DocumentHandlers): void {
    const { outbox, register, deps } = this;
    this.reader = new DocumentReader({ ...deps, outbox, register, handlers, auction: deps.settings.capacity });
    this.cancel();
    this.cancel = deps.rounds('documents', 2, (nowMs) => this.round(nowMs, handlers));
  }

  close(): void {
    this.cancel();
  }

  private round(nowMs: number, handlers: DocumentHandlers): void {
    const faults = [
      faultIn(() => this.writer.flush(nowMs)),
      faultIn(() => {
        for (const verdict of this.writer.takeVerdicts()) passOn([verdict], handlers, this.register);
      }),
      faultIn(() => this.inbox.round(nowMs)),
      faultIn(() => this.tidy(nowMs)),
    ];
    this.setFault(faults.find((fault) => fault !== null) ?? null);
  }

  private tidy(nowMs: number): void {
    if (Math.abs(nowMs - this.tidiedMs) < 24 * HOUR_MS) return;
    this.register.forgetOld(nowMs);
    this.tidiedMs = nowMs;
  }

  private setFault(fault: string | null): void {
    if (fault === this.status.fault) return;
    if (fault === null) this.deps.logger.info('the document folders work again');
    else this.deps.logger.error({ fault }, 'the document folders cannot be used');
    this.status = { ...this.status, fault };
  }

  private onSetAside(file: string, reason: string): void {
    const lastSetAside = { atMs: this.deps.clock.nowMs(), file, reason };
    this.status = { ...this.status, filesSetAside: this.status.filesSetAside + 1, lastSetAside };
    this.deps.logger.warn({ file, reason }, 'set a document aside');
  }
}

function faultIn(work: () => void): string | null {
  try {
    work();
    return null;
  } catch (error) {
    return messageOf(error);
  }
}
