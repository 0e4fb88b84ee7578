import { createRPCError, type RPCClient } from 'ocpp-rpc';
import type { Cancel } from '../../runtime/clock.js';
import { messageOf } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import type { Limit, LimitOutcome } from '../edge.js';
import { CommandQueue } from './command-queue.js';
import type { Call, Dialect } from './dialect.js';
import { fieldsOf } from './lenient.js';
import type { Station } from './station.js';

/** Some chargers drop the socket when asked anything right after their boot. */
const SETUP_DELAY_MS = 2_000;
/** A profile starts this long ago, so that it is in force at once on a charger whose clock is slow. */
const BACKDATE_MS = 60_000;
const RELEASE_AMPS = 32;
const RELEASE_MS = 60_000;
const BASIC_MEASURANDS = ['Power.Active.Import', 'Energy.Active.Import.Register'];

/** One socket to one charger. */
export class Connection {
  private readonly queue: CommandQueue;
  private cancelSetup: Cancel = () => {};
  private isSetUp = false;

  constructor(
    private readonly client: RPCClient,
    private readonly dialect: Dialect,
    private readonly station: Station,
    private readonly logger: Logger,
    private meterIntervalS: number,
  ) {
    this.queue = new CommandQueue(station.clock);
    client.handle(async ({ method, params }) => this.answer(method ?? '', params));
    client.once('close', () => this.cancelSetup());
    // A charger that merely redials sends no boot.
    this.setUpSoon(true);
  }

  setLimit(connectorId: number, limit: Limit | null): void {
    const { chargerId, emit } = this.station;
    const transaction = this.station.transactionOn(connectorId);
    const run = async (): Promise<void> => {
      // A limit is for the session that it was worked out for, not for the next car.
      if (this.station.transactionOn(connectorId) !== transaction) return;
      const outcome = await this.sendLimit(connectorId, limit).catch(outcomeOfFailure);
      emit({ type: 'limited', chargerId, connectorId, limit, outcome });
    };
    this.queue.put(`limit/${connectorId}`, { isUrgent: true, run });
  }

  setMeterInterval(intervalS: number): void {
    this.meterIntervalS = intervalS;
    if (this.isSetUp) this.optional('meter interval', () => this.dialect.setMeterInterval(this.call, intervalS));
  }

  drained(): Promise<void> {
    return this.queue.drained();
  }

  async close(): Promise<void> {
    await this.client.close({ force: true }).catch(() => undefined);
  }

  private readonly call: Call = async (action, params) => fieldsOf(await this.client.call(action, params));

  private answer(action: string, params: unknown): object {
    const handler = Object.hasOwn(this.dialect.handlers, action) ? this.dialect.handlers[action] : undefined;
    if (!handler) throw createRPCError('NotImplemented', `${this.client.protocol} has no such action here`);
    try {
      const reply = handler(this.station, fieldsOf(params));
      if (action === 'BootNotification') this.setUpSoon(false);
      return reply;
    } catch (error) {
      // The library would pass our own error text on to the charger.
      this.logger.error({ action, fault: messageOf(error) }, 'could not handle a message');
      throw createRPCError('InternalError', 'The message was not stored; send it again');
    }
  }

  private setUpSoon(needsStatus: boolean): void {
    const { dialect, call, station } = this;
    this.cancelSetup();
    this.cancelSetup = station.clock.at(station.clock.nowMs() + SETUP_DELAY_MS, () => {
      this.isSetUp = true;
      if (needsStatus) this.optional('status', () => dialect.askForStatus(call));
      this.optional(
        'measurands',
        async () =>
          (await dialect.setMeasurands(call, [...BASIC_MEASURANDS, 'Current.Import'])) ||
          dialect.setMeasurands(call, BASIC_MEASURANDS),
      );
      this.setMeterInterval(this.meterIntervalS);
    });
  }

  private optional(step: string, request: () => Promise<boolean>): void {
    const run = async (): Promise<void> => {
      const fault = await request().then((accepted) => (accepted ? null : 'rejected'), messageOf);
      if (fault !== null) this.logger.info({ step, fault }, 'the charger did not take a set-up step');
    };
    this.queue.put(step, { isUrgent: false, run });
  }

  /** A release raises the limit before it clears it: after a mere clear, some chargers take long to resume. */
  private async sendLimit(connectorId: number, limit: Limit | null): Promise<LimitOutcome> {
    const transaction = this.station.transactionOn(connectorId);
    if (transaction === null) return 'rejected';
    const nowMs = this.station.clock.nowMs();
    const remainingMs = limit ? limit.untilMs - nowMs : RELEASE_MS;
    const isSet = await this.dialect.setProfile(this.call, {
      transaction,
      amps: limit?.level ?? RELEASE_AMPS,
      startMs: nowMs + this.station.chargerClock.offsetMs - BACKDATE_MS,
      durationS: Math.max(1, Math.floor((BACKDATE_MS + remainingMs) / 1_000)),
    });
    const isCleared = limit === null && (await this.dialect.clearProfile(this.call, connectorId));
    return isSet || isCleared ? 'accepted' : 'rejected';
  }
}

function outcomeOfFailure(error: unknown): LimitOutcome {
  return error instanceof Error && 'rpcErrorCode' in error ? 'rejected' : 'unanswered';
}
