import type { Clock } from '../../runtime/clock.js';
import type { Limit, LimitFault, LimitOutcome } from '../edge.js';
import type { Answer } from './answer.js';
import { CommandQueue } from './command-queue.js';
import type { Connector } from './connector.js';
import { type Dialect, HEARTBEAT_INTERVAL_S } from './dialect.js';
import { Limiter } from './limits/limiter.js';
import { Link, type LinkDeps } from './link.js';
import { MeterWatch } from './metering/meter-watch.js';
import { Readiness } from './readiness.js';
import { Requester } from './requester.js';
import { CONFIGURING_STEPS, type ConfiguringStep, Setup } from './setup.js';
import type { Station } from './station.js';
import { REMOTE_TAG, type Tag } from './tags.js';
import type { Transaction } from './transactions.js';

const PROBE_AFTER_MS = 2_500 * HEARTBEAT_INTERVAL_S;
const CLEAR_AGAIN_MS = 60_000;
const MESSAGES_WITHOUT_POWER = 3;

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
  private readonly readiness: Readiness;
  private readonly requester: Requester;
  private readonly setup: Setup;
  private readonly limiter: Limiter;
  private readonly meterWatch: MeterWatch;
  /** Null until set-up has run. */
  private askedIntervalS: number | null = null;
  private hasAskedForMake = false;
  private fastUntilMs = 0;
  private clearFromMs = 0;

  constructor(
    deps: Omit<LinkDeps, 'dialect' | 'onHandled'>,
    private readonly dialect: Dialect,
    private readonly pace: MeterPace,
  ) {
    const { station } = deps;
    this.station = station;
    this.clock = station.deps.clock;
    this.link = new Link({ ...deps, dialect, onHandled: (action) => this.onHandled(action) });
    this.queue = new CommandQueue(this.clock);
    this.queue.hold();
    this.readiness = new Readiness(station, () => this.setUp());
    this.requester = new Requester(station, dialect, this.link, this.readiness);
    this.setup = new Setup(this.requester);
    this.limiter = new Limiter(this.requester);
    this.meterWatch = new MeterWatch(station);
    deps.client.once('close', () => {
      this.readiness.stop();
      // The limits that wait fail at once, so that the pool sends them again.
      this.queue.open();
    });
    for (const connector of station.connectors.values()) connector.redialled();
  }

  setLimit(connectorId: number, limit: Limit): void {
    this.command(connectorId, limit, (connector, transaction) => this.limiter.set(connector, transaction, limit));
  }

  release(connectorId: number, full: Limit | null): void {
    this.command(connectorId, null, (connector, transaction) => this.limiter.release(connector, transaction, full));
  }

  passOverForm(fault: LimitFault): void {
    this.limiter.passOver(fault);
  }

  remoteStart(connectorId: number): Promise<LimitOutcome> {
    return this.clock.track(this.start(connectorId, undefined));
  }

  /** Under the driver's own tag where we still know it, and with our pause out of the way. */
  restart(connectorId: number): Promise<LimitOutcome> {
    const connector = this.station.connectors.get(connectorId);
    if (this.askedIntervalS === null) return Promise.resolve('unanswered');
    if (!connector || connector.transaction !== null || connector.state === 'available')
      return Promise.resolve('rejected');
    const restarted = this.requester.clearProfile(connector).then(() => this.start(connectorId, connector.tag));
    return this.clock.track(restarted);
  }

  remoteStop(transaction: Transaction): Promise<LimitOutcome> {
    const connector = this.station.connectors.get(transaction.connectorId);
    if (connector) connector.stopOrderedMs = this.clock.nowMs();
    return this.clock.track(this.dialect.remoteStop(this.link.call, transaction).then(outcomeOf));
  }

  keepMeterFast(untilMs: number): void {
    this.fastUntilMs = untilMs;
    if (this.askedIntervalS !== null) this.paceMeter(false);
  }

  /** What has to be looked at now and then. `lookMs` is how often to ask what others have put in force. */
  upkeep(isIdle: boolean, lookMs: number): void {
    const nowMs = this.clock.nowMs();
    if (this.askedIntervalS === null) return;
    this.limiter.lookMs = lookMs;
    if (this.setup.isExportUnasked) this.configure('measurands');
    // Any frame is a sign of life, so we send no pings; a silent charger is asked, and dropped if it does not answer.
    if (nowMs - this.link.lastHeardMs > PROBE_AFTER_MS)
      this.optional('probe', () => this.dialect.trigger(this.link.call, 'Heartbeat'));
    for (const [connectorId, connector] of this.station.connectors) {
      if (connector.steering.isLeftOver && nowMs >= this.clearFromMs)
        this.optional(`clear/${connectorId}`, () => this.clearLeftover(connector));
      if (connector.transaction === null) continue;
      if (this.limiter.isCareDue(connector)) this.optional(`care/${connectorId}`, () => this.care(connector));
      if (connector.messagesWithoutPower === MESSAGES_WITHOUT_POWER)
        this.optional('power', () => this.setup.movePowerLast());
      if (connector.owesReadings && this.meterWatch.check(connector, nowMs))
        this.optional(`meter/${connectorId}`, () => this.dialect.trigger(this.link.call, 'MeterValues', connectorId));
    }
    this.paceMeter(isIdle);
  }

  drained(): Promise<void> {
    return this.queue.drained();
  }

  private onHandled(action: string): void {
    const isBoot = action === 'BootNotification';
    if (isBoot) {
      this.queue.hold();
      this.askedIntervalS = null;
    }
    this.readiness.heard(isBoot);
    for (const connector of this.station.connectors.values()) connector.heardFrom(this.clock.nowMs());
  }

  /** The make comes first, since it may say what not to ask. */
  private setUp(): void {
    this.queue.open();
    if (this.station.model !== null || this.hasAskedForMake) {
      this.askedIntervalS = this.pace.intervalS;
      this.station.isMeterFast = true;
      for (const step of CONFIGURING_STEPS) this.configure(step);
      return;
    }
    this.hasAskedForMake = true;
    this.optional('make', async () => {
      // A boot that is promised and never comes must not hold set-up back.
      if (await this.setup.askForMake()) this.readiness.heard(true);
      else if (this.askedIntervalS === null && !this.queue.isHeld) this.setUp();
    });
  }

  private configure(step: ConfiguringStep): void {
    this.optional(step, () =>
      this.setup.run(step, this.askedIntervalS ?? this.pace.intervalS, !this.station.isMeterFast),
    );
  }

  private paceMeter(isIdle: boolean): void {
    // It stays fast until it has shown how fast it can be.
    const mayIdle = isIdle && this.meterWatch.reportedCadenceMs !== null && this.clock.nowMs() >= this.fastUntilMs;
    const intervalS = (mayIdle ? this.pace.idleIntervalS : null) ?? this.pace.intervalS;
    if (intervalS === this.askedIntervalS) return;
    this.askedIntervalS = intervalS;
    this.station.isMeterFast = intervalS === this.pace.intervalS;
    for (const { cadence } of this.station.connectors.values()) cadence.restart();
    this.configure('interval');
  }

  private async start(connectorId: number, driversTag: Tag | undefined): Promise<LimitOutcome> {
    const { station, dialect, link } = this;
    const tag = driversTag ?? { text: REMOTE_TAG };
    station.remoteStartMs = this.clock.nowMs();
    return outcomeOf(await dialect.remoteStart(link.call, connectorId, tag, station.nextRequestId()));
  }

  private command(
    connectorId: number,
    limit: Limit | null,
    send: (connector: Connector, transaction: Transaction) => Promise<LimitOutcome>,
  ): void {
    const connector = this.station.connectors.get(connectorId);
    // A limit is for the session that it was worked out for, not for the next car.
    const serial = connector?.transaction?.serial;
    const run = async (): Promise<void> => {
      if (!connector?.transaction || connector.transaction.serial !== serial) return;
      const outcome = await send(connector, connector.transaction).catch(() => 'unanswered' as const);
      this.meterWatch.limited(connectorId, this.clock.nowMs());
      if (connector.transaction?.serial === serial)
        this.station.deps.emit({ type: 'limited', ...connector.ref, limit, outcome });
    };
    this.queue.put(`limit/${connectorId}`, { isUrgent: true, run });
  }

  private async care(connector: Connector): Promise<void> {
    const { transaction, ref } = connector;
    const limit = connector.steering.wanted;
    const outcome = transaction && (await this.limiter.care(connector, transaction));
    if (outcome && outcome !== 'accepted' && connector.transaction === transaction)
      this.station.deps.emit({ type: 'limited', ...ref, limit, outcome });
  }

  private async clearLeftover(connector: Connector): Promise<void> {
    if (connector.steering.isLeftOver && !(await this.requester.clearProfile(connector)))
      this.clearFromMs = this.clock.nowMs() + CLEAR_AGAIN_MS;
  }

  private optional(key: string, request: () => Promise<unknown>): void {
    const run = async (): Promise<void> => {
      if (this.link.isOpen) await request().catch(() => undefined);
    };
    this.queue.put(key, { isUrgent: false, run });
  }
}

function outcomeOf(answer: Answer): LimitOutcome {
  return answer === 'accepted' || answer === 'unanswered' ? answer : 'rejected';
}
