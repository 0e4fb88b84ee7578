import type { Cancel, Clock } from '../../runtime/clock.js';
import { SETUP_STEPS, type SetupStep } from '../access/quirks.js';
import type { Limit, LimitOutcome } from '../edge.js';
import { CommandQueue } from './command-queue.js';
import { type Dialect, HEARTBEAT_INTERVAL_S } from './dialect.js';
import { isErrorReply, Link, type LinkParts } from './link.js';
import { profileIdOf, profileOf } from './profiles.js';
import { Setup } from './setup.js';
import type { Station } from './station.js';
import { REMOTE_TAG } from './tags.js';
import type { Transaction } from './transactions.js';

/** Some chargers drop the socket when asked anything right after their boot. */
const SETUP_DELAY_MS = 2_000;
/** One drop during a step may be chance. */
const DROPS_TO_SKIP_A_STEP = 2;
const PROBE_AFTER_MS = 2_500 * HEARTBEAT_INTERVAL_S;
/** Short enough that an answer comes before the last reading is stale. */
const METER_OVERDUE_MS = 70_000;
/** A meter slower than this is asked for a reading once a new limit should have acted. */
const SLOW_METER_MS = 20_000;
const LIMIT_ACTS_MS = 12_000;

export interface MeterPace {
  readonly intervalS: number;
  readonly idleIntervalS: number | null;
}

/** All that we ask of one charger over one socket. */
export class Connection {
  readonly link: Link;
  private readonly station: Station;
  private readonly clock: Clock;
  private readonly queue: CommandQueue;
  private readonly setup: Setup;
  /** Default profiles outlive their session, so they are cleared after it. */
  private readonly defaultProfiles = new Map<number, Transaction>();
  private readonly meterAskedMs = new Map<number, number>();
  private readonly limitedMs = new Map<number, number>();
  private cancelSetup: Cancel = () => {};
  /** Null until set-up has run. */
  private askedIntervalS: number | null = null;
  private reportedCadenceMs: number | null = null;
  private fastUntilMs = 0;

  constructor(
    parts: Omit<LinkParts, 'handlers' | 'onHandled'>,
    private readonly dialect: Dialect,
    private readonly pace: MeterPace,
  ) {
    this.station = parts.station;
    this.clock = parts.station.parts.clock;
    this.link = new Link({ ...parts, handlers: dialect.handlers, onHandled: (action) => this.onHandled(action) });
    this.queue = new CommandQueue(this.clock);
    this.setup = new Setup(this.station, dialect, this.link.call);
    parts.client.once('close', () => this.cancelSetup());
    for (const { cadence } of this.station.connectors.values()) cadence.restart();
    // A charger that merely redials sends no boot.
    this.setUpSoon();
  }

  setLimit(connectorId: number, limit: Limit): void {
    this.command(connectorId, limit, (transaction) => this.sendProfile(transaction, limit));
  }

  /** Raises the limit before it clears it: after a mere clear, some chargers take long to resume. */
  release(connectorId: number, full: Limit | null): void {
    this.command(connectorId, null, async (transaction) => {
      const isRaised = full !== null && (await this.sendProfile(transaction, full).catch(falseIfAnswered));
      const isCleared = await this.clearProfile(connectorId);
      return isRaised || isCleared || full === null;
    });
  }

  remoteStart(connectorId: number): Promise<LimitOutcome> {
    this.station.remoteStartMs = this.clock.nowMs();
    const requestId = Math.floor(this.clock.nowMs() / 1_000) % 2 ** 31;
    return outcomeOf(this.clock.track(this.dialect.remoteStart(this.link.call, connectorId, REMOTE_TAG, requestId)));
  }

  remoteStop(transaction: Transaction): Promise<LimitOutcome> {
    return outcomeOf(this.clock.track(this.dialect.remoteStop(this.link.call, transaction)));
  }

  keepMeterFast(untilMs: number): void {
    this.fastUntilMs = untilMs;
    this.upkeep(false);
  }

  /** What has to be looked at now and then. */
  upkeep(isIdle: boolean): void {
    const nowMs = this.clock.nowMs();
    if (this.askedIntervalS === null) return;
    // Any frame is a sign of life, so we send no pings; a silent charger is asked, and dropped if it does not answer.
    if (nowMs - this.link.lastHeardMs > PROBE_AFTER_MS)
      this.optional('probe', () => this.dialect.trigger(this.link.call, 'Heartbeat'));
    for (const [connectorId, connector] of this.station.connectors) {
      const limited = this.defaultProfiles.get(connectorId);
      if (limited && limited !== connector.transaction)
        this.optional(`clear/${connectorId}`, () => this.clearLeftover(connectorId, limited));
      if (connector.owesReadings) this.watchMeter(connectorId, nowMs);
    }
    // It stays fast until it has shown how fast it can be.
    const mayIdle = isIdle && this.reportedCadenceMs !== null && nowMs >= this.fastUntilMs;
    const intervalS = (mayIdle ? this.pace.idleIntervalS : null) ?? this.pace.intervalS;
    if (intervalS === this.askedIntervalS) return;
    this.askedIntervalS = intervalS;
    this.station.isMeterFast = intervalS === this.pace.intervalS;
    this.step('interval');
  }

  drained(): Promise<void> {
    return this.queue.drained();
  }

  private onHandled(action: string): void {
    if (action === 'BootNotification') this.setUpSoon();
    for (const connector of this.station.connectors.values()) connector.heardFrom(this.clock.nowMs());
  }

  private setUpSoon(): void {
    this.cancelSetup();
    this.cancelSetup = this.clock.at(this.clock.nowMs() + SETUP_DELAY_MS, () => {
      this.askedIntervalS = this.pace.intervalS;
      for (const step of SETUP_STEPS) this.step(step);
    });
  }

  private step(step: SetupStep): void {
    const { quirks, fatalSteps } = this.station;
    if (quirks.skipSetup?.includes(step) || (fatalSteps.get(step) ?? 0) >= DROPS_TO_SKIP_A_STEP) return;
    this.optional(step, async () => {
      const outcome = await outcomeOf(this.setup.run(step, this.askedIntervalS ?? this.pace.intervalS));
      if (outcome === 'unanswered') fatalSteps.set(step, (fatalSteps.get(step) ?? 0) + 1);
      if (outcome !== 'accepted')
        this.station.problem(`${outcome === 'rejected' ? 'rejected' : 'did not answer'} the set-up step "${step}"`);
    });
  }

  private watchMeter(connectorId: number, nowMs: number): void {
    const { station, meterAskedMs, limitedMs } = this;
    const { lastMs = null, intervalMs = null } = station.connectors.get(connectorId)?.cadence ?? {};
    const isFast = this.askedIntervalS === this.pace.intervalS;
    if (isFast && intervalMs !== null && Math.abs(intervalMs - (this.reportedCadenceMs ?? 0)) > intervalMs / 5) {
      this.reportedCadenceMs = intervalMs;
      station.parts.emit({ type: 'cadence', chargerId: station.chargerId, intervalMs });
    }

    if (!meterAskedMs.has(connectorId)) meterAskedMs.set(connectorId, nowMs);
    const lastNewsMs = Math.max(lastMs ?? 0, meterAskedMs.get(connectorId) ?? 0);
    const actedMs = (limitedMs.get(connectorId) ?? Number.POSITIVE_INFINITY) + LIMIT_ACTS_MS;
    const hidesALimit = isFast && (intervalMs ?? 0) > SLOW_METER_MS && lastNewsMs < actedMs && actedMs <= nowMs;
    if (station.quirks.meterTrigger === false || !(hidesALimit || nowMs - lastNewsMs > METER_OVERDUE_MS)) return;
    meterAskedMs.set(connectorId, nowMs);
    this.optional(`meter/${connectorId}`, () => this.dialect.trigger(this.link.call, 'MeterValues', connectorId));
  }

  private command(
    connectorId: number,
    limit: Limit | null,
    send: (transaction: Transaction) => Promise<boolean>,
  ): void {
    const { chargerId, connectors, parts } = this.station;
    const transaction = connectors.get(connectorId)?.transaction;
    // A limit is for the session that it was worked out for, not for the next car.
    const isStillThere = (): boolean => connectors.get(connectorId)?.transaction === transaction;
    const run = async (): Promise<void> => {
      if (!transaction || !isStillThere()) return;
      const outcome = await outcomeOf(send(transaction));
      this.limitedMs.set(connectorId, this.clock.nowMs());
      if (isStillThere()) parts.emit({ type: 'limited', chargerId, connectorId, limit, outcome });
    };
    this.queue.put(`limit/${connectorId}`, { isUrgent: true, run });
  }

  private optional(key: string, request: () => Promise<unknown>): void {
    const run = async (): Promise<void> => {
      if (this.link.isOpen) await request().catch(() => undefined);
    };
    this.queue.put(key, { isUrgent: false, run });
  }

  private sendProfile(transaction: Transaction, limit: Limit): Promise<boolean> {
    const profile = profileOf(this.station, transaction, limit, this.clock.nowMs());
    if (profile.wireId === null) this.defaultProfiles.set(transaction.connectorId, transaction);
    return this.dialect.setProfile(this.link.call, profile);
  }

  private async clearLeftover(connectorId: number, limited: Transaction): Promise<void> {
    if (this.defaultProfiles.get(connectorId) === limited) await this.clearProfile(connectorId);
  }

  private clearProfile(connectorId: number): Promise<boolean> {
    this.defaultProfiles.delete(connectorId);
    return this.dialect.clearProfile(this.link.call, profileIdOf(connectorId)).catch(falseIfAnswered);
  }
}

function outcomeOf(request: Promise<boolean>): Promise<LimitOutcome> {
  return request.then(
    (isAccepted) => (isAccepted ? 'accepted' : 'rejected'),
    (error) => (isErrorReply(error) ? 'rejected' : 'unanswered'),
  );
}

function falseIfAnswered(error: unknown): false {
  if (isErrorReply(error)) return false;
  throw error;
}
