import type { Clock } from '../../runtime/clock.js';
import type { Logger } from '../../runtime/logger.js';
import type { HashedPassword } from '../access/passwords.js';
import type { Limit, LimitFault, LimitOutcome, WriteOutcome } from '../edge.js';
import type { Answer } from './answer.js';
import { CommandQueue } from './command-queue.js';
import type { Connector } from './connector.js';
import { type Dialect, HEARTBEAT_INTERVAL_S } from './dialect.js';
import type { Fields } from './lenient.js';
import { Limiter } from './limits/limiter.js';
import { Link, type LinkDeps } from './link.js';
import { MeterWatch } from './metering/meter-watch.js';
import { OwnAnswers } from './own-answers.js';
import { Readiness } from './readiness.js';
import { type Dialled, Relay } from './relay/relay.js';
import { type Relayed, TRIGGERED_MS, type Trigger } from './relay/relayed.js';
import { routeOf } from './relay/route.js';
import { Requester } from './requester.js';
import { CONFIGURING_STEPS, type ConfiguringStep, Setup } from './setup.js';
import type { Station } from './station.js';
import { REMOTE_TAG, type Tag } from './tags.js';
import type { Transaction } from './transactions.js';

const PROBE_AFTER_MS = 2_500 * HEARTBEAT_INTERVAL_S;
const CLEAR_AGAIN_MS = 60_000;
const [MESSAGES_WITHOUT_POWER, MESSAGES_WITHOUT_ENERGY] = [3, 12];

export interface MeterPace {
  readonly intervalS: number;
  readonly idleIntervalS: number | null;
}

export interface ConnectionDeps extends Omit<LinkDeps, 'onEnded'> {
  readonly logger: Logger;
  /** Null where the gateway answers the charger itself. */
  readonly upstream: Dialled | null;
  registered(): HashedPassword;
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
  private readonly relay: Relay | null = null;
  private readonly triggeredMs: Partial<Record<Trigger, number>> = {};
  private isBootUnanswered = false;
  /** Null until set-up has run. */
  private askedIntervalS: number | null = null;
  private hasAskedForMake = false;
  private fastUntilMs = 0;
  private clearFromMs = 0;

  constructor(
    deps: ConnectionDeps,
    private readonly dialect: Dialect,
    private readonly pace: MeterPace,
  ) {
    const { station, client, logger, upstream } = deps;
    this.station = station;
    this.clock = station.deps.clock;
    this.link = new Link({ ...deps, onEnded: () => this.relay?.end() });
    this.queue = new CommandQueue(this.clock);
    this.queue.hold();
    this.readiness = new Readiness(station, () => this.setUp());
    this.requester = new Requester(station, dialect, this.link, this.readiness);
    this.setup = new Setup(this.requester);
    this.limiter = new Limiter(this.requester);
    this.meterWatch = new MeterWatch(station);
    client.once('close', () => {
      this.readiness.stop();
      // The limits that wait fail at once, so that the pool sends them again.
      this.queue.open();
    });
    for (const connector of station.connectors.values()) connector.redialled();
    const observe = this.observe.bind(this);
    if (upstream === null) new OwnAnswers({ client, link: this.link, station, dialect, logger, observe });
    else this.relay = new Relay(this.asRelayed(deps), upstream);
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
    this.relay?.upkeep();
    this.followRoute(nowMs);
    if (this.askedIntervalS === null) return;
    this.limiter.lookMs = lookMs;
    if (this.setup.isExportUnasked) this.configure('measurands');
    // Any frame is a sign of life, so we send no pings; a silent charger is asked, and dropped if it does not answer.
    if (nowMs - this.link.lastHeardMs > PROBE_AFTER_MS) this.optional('probe', () => this.trigger('Heartbeat'));
    for (const [connectorId, connector] of this.station.connectors) {
      if (connector.steering.isLeftOver && nowMs >= this.clearFromMs)
        this.optional(`clear/${connectorId}`, () => this.clearLeftover(connector));
      if (connector.transaction === null) continue;
      if (this.limiter.isCareDue(connector)) this.optional(`care/${connectorId}`, () => this.care(connector));
      if (connector.messagesWithoutPower === MESSAGES_WITHOUT_POWER)
        this.optional('power', () => this.setup.movePowerLast());
      if (this.relay && connector.messagesWithoutEnergy >= MESSAGES_WITHOUT_ENERGY && this.setup.hasAddedToTheirs)
        this.optional('energy', () => this.setup.restoreTheirMeasurands());
      if (connector.owesReadings && this.meterWatch.check(connector, nowMs))
        this.optional(`meter/${connectorId}`, () => this.trigger('MeterValues', connectorId));
    }
    this.paceMeter(isIdle);
  }

  /** Sends the commands that still wait. A relayed charger is also left as its back office set it. */
  async finish(): Promise<void> {
    this.relay?.leave();
    await this.queue.drained();
  }

  /** The one path by which a charger's calls are learned from, whoever answers them. */
  private observe(action: string, params: Fields, answer: Fields): void {
    const { station, dialect } = this;
    const isBoot = action === 'BootNotification';
    if (isBoot) this.holdForBoot(false);
    if (Object.hasOwn(dialect.observers, action)) dialect.observers[action]?.(station, params, answer);
    this.readiness.heard(isBoot);
    for (const connector of station.connectors.values()) connector.heardFrom(this.clock.nowMs());
  }

  private holdForBoot(isUnanswered: boolean): void {
    this.queue.hold();
    this.askedIntervalS = null;
    this.isBootUnanswered = isUnanswered;
  }

  private asRelayed({ logger, registered }: ConnectionDeps): Relayed {
    return {
      requester: this.requester,
      queue: this.queue,
      logger,
      registered,
      observe: this.observe.bind(this),
      awaitBoot: () => this.holdForBoot(true),
      takeTrigger: (message): boolean => {
        const sinceMs = this.clock.nowMs() - (this.triggeredMs[message] ?? Number.NEGATIVE_INFINITY);
        this.triggeredMs[message] = undefined;
        return sinceMs < TRIGGERED_MS;
      },
      renewLimit: (connector) => (this.queue.isHeld ? Promise.resolve() : this.care(connector)),
      renewSetting: (setting, value): void => {
        this.setup.noteWritten(setting, value);
        if (this.askedIntervalS !== null) this.configure(setting === 'measurands' ? setting : 'interval');
      },
    };
  }

  /** A charger whose upstream the operator has changed is made to dial again, once no bill is open. */
  private followRoute(nowMs: number): void {
    const [{ wantedUrl }, url] = [this.station.relay, this.relay?.url ?? null];
    if (wantedUrl === url || routeOf(this.station, wantedUrl, nowMs) === url) return;
    if (this.relay === null) this.link.drop();
    else if (this.relay.isIdle) this.relay.leave();
  }

  /** The make comes first, since it may say what not to ask. */
  private setUp(): void {
    if (this.isBootUnanswered || this.station.relay.record.isBootRefused) return;
    this.queue.open();
    const mayAskForMake = !this.hasAskedForMake && !(this.relay && this.dialect.tellsMakeByBoot);
    if (this.station.model !== null || !mayAskForMake) {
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

  private trigger(message: Trigger, connectorId?: number): Promise<Answer> {
    this.triggeredMs[message] = this.clock.nowMs();
    return this.dialect.trigger(this.link.call, message, connectorId);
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
    send: (connector: Connector, transaction: Transaction) => Promise<WriteOutcome>,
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
    this.queue.put(`limit/${connectorId}`, { rank: 'limit', run });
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
    this.queue.put(key, { rank: 'upkeep', run });
  }
}

function outcomeOf(answer: Answer): LimitOutcome {
  return answer === 'accepted' || answer === 'unanswered' ? answer : 'rejected';
}
