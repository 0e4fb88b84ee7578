import { resolve } from 'node:path';
import { type Ledger, unlessLedgersFault } from '../ledger/ledger.js';
import { NoticeBoard } from '../ledger/notice-board.js';
import { Outbox, type OutboxStatus } from '../ledger/outbox.js';
import { AwardLog } from '../market/award-log.js';
import { readAcknowledgement } from '../market/cim/acknowledgement.js';
import { readReserveBid } from '../market/cim/reserve-bid.js';
import { bidsInDocument } from '../market/document-bids.js';
import type { BspChannel, TO_BSP, TO_TSO } from '../market/messages.js';
import { onGrid, systemClock } from '../runtime/clock.js';
import type { Database } from '../runtime/database.js';
import { messageOf } from '../runtime/errors.js';
import { type Host, Teardown } from '../runtime/service.js';
import { BidLog } from './bid-log.js';
import { Closer } from './closer.js';
import { DispatchLog } from './dispatch-log.js';
import { PriceFile } from './price-file.js';
import { PriceLog } from './price-log.js';
import type { RecorderSettings } from './settings.js';
import { type Taps, tapped } from './tap.js';

export interface RecorderOptions extends Host {
  readonly bsp: string;
  /** The data folder, in which the price file is looked for. */
  readonly dir: string;
  readonly settings: RecorderSettings;
  /** For a price file that tells none. */
  readonly zone: string;
  /** How long a setpoint holds after the TSO was last heard. */
  readonly holdMs: number;
  readonly database: Database;
  /** Under the recorder's own identity. */
  readonly ledger: Ledger;
  /** While the gateway's own logs wait for the ledger, no ISP is closed, since they would count as missing. */
  readonly isBspBehind: () => boolean;
}

export interface RecorderStatus extends OutboxStatus {
  readonly pricesFault: string | null;
}

export interface TsoRecorder {
  /** The channel, with all that passes through it recorded. It goes next to the wire, before any clamping. */
  around(channel: BspChannel): BspChannel;
  readonly outbox: Outbox;
  status(): RecorderStatus;
  stop(): Promise<void>;
}

/** Logs the side of a TSO that is not on the ledger, from what passes over the wire. */
export function startRecorder(options: RecorderOptions): Promise<TsoRecorder> {
  const { dir, settings, zone, database, ledger, clock, rounds, secrets, logger } = options;
  return Teardown.guard(async (teardown) => {
    const board = await NoticeBoard.open(database, ledger, clock.nowMs());
    const outbox = new Outbox({ database, ledger, clock: systemClock, secrets, logger });
    teardown.add(() => outbox.stop());
    const { rulebookAt } = board;
    const deps = { ...options, journal: outbox, rulebookAt };
    const closer = new Closer(deps);
    const awards = new AwardLog(deps);
    const prices = new PriceLog(deps);
    const bids = new BidLog(deps, awards, (ispStartMs) => closer.note(ispStartMs));
    const dispatch = new DispatchLog(deps, bids, (ispStartMs) => {
      closer.note(ispStartMs);
      prices.noteActivated(ispStartMs);
    });
    const taps: Taps<typeof TO_TSO, typeof TO_BSP> = {
      sent: {
        bid: (bid) => bids.noteSent(bid),
        bidDocument(message): void {
          for (const bid of bidsInDocument(readReserveBid(message.document), message, rulebookAt)) bids.noteSent(bid);
        },
        measurement: (measurement) => dispatch.noteMeasurement(measurement),
      },
      received: {
        acknowledgement: (answer) => bids.noteAnswer(answer),
        acknowledgementDocument({ document }): void {
          const { received, refusal } = readAcknowledgement(document);
          if (received) bids.noteAnswer({ ...received, bidId: received.documentId, accepted: refusal === null });
        },
        capacityResults({ results }): void {
          for (const result of results) awards.note(result, clock.nowMs());
        },
        setpoint: (message) => dispatch.noteSetpoint(message),
        prices: (message) => prices.noteHeard(message),
      },
    };

    const { pricesFile, pricesOptions } = settings;
    const file =
      pricesFile === null
        ? null
        : new PriceFile(resolve(dir, pricesFile), { ...pricesOptions, defaultZone: zone }, logger);
    let [importing, isStopped]: [Promise<void> | null, boolean] = [null, false];
    const importPrices = async (nowMs: number): Promise<void> =>
      prices.importDue((await file?.look()) ?? (() => undefined), nowMs, () => isStopped);
    // The recorder shares the gateway's process, which must go on steering whatever fails here.
    const report = (error: unknown): void => logger.error({ fault: messageOf(error) }, 'the recorder failed at a job');
    const guarded = (job: (tMs: number) => void) => (tMs: number) => {
      try {
        job(tMs);
      } catch (error) {
        report(error);
      }
    };
    const round = (nowMs: number): void => {
      void board.refresh();
      outbox.tend().catch(report);
      importing ??= clock
        .track(importPrices(nowMs))
        .catch(unlessLedgersFault)
        .catch(report)
        .finally(() => {
          importing = null;
        });
      database.flush();
      if (!options.isBspBehind()) closer.closeDue(nowMs);
    };
    teardown.add(() => {
      isStopped = true;
      return importing;
    });
    teardown.add(rounds('recorder', 5, guarded(round)));
    const onSample = guarded((tMs) => dispatch.onSample(tMs));
    teardown.add(onGrid(clock, (tMs) => rulebookAt(tMs).sampleMs, onSample));
    return {
      around: (channel) => tapped(channel, taps, logger),
      outbox,
      status: () => ({ ...outbox.status(), pricesFault: file?.fault ?? null }),
      stop: () => teardown.run(),
    };
  });
}
