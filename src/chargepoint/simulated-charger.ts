import { between, pick } from '../runtime/random.js';
import type { Overrun } from './allowance.js';
import { onDc } from './car.js';
import { Configuration, type Setting, type WriteStatus } from './configuration.js';
import { type AfterReboot, Connector, type ConnectorOptions } from './connector.js';
import type { Hardware } from './hardware.js';
import type { LinkEvent } from './ocpp/dialler.js';
import {
  type Answer,
  type Authorisation,
  type Controls,
  SILENCE,
  type StopReason,
  type TriggerStatus,
} from './ocpp/protocol.js';
import { type Messages, Uplink } from './ocpp/uplink.js';
import { Outlet } from './outlet.js';
import type { Refusal } from './profiles/admission.js';
import type { CompositeSchedule } from './profiles/composite-schedule.js';
import { OWNER_PROFILES, type OwnerProfile, ownerProfile } from './profiles/owner.js';
import type { Profile, RateUnit } from './profiles/profile.js';
import { SmartCharging } from './profiles/smart-charging.js';
import type { Criteria } from './profiles/store.js';
import { Timers } from './timers.js';
import type { Visit } from './visit.js';

const SLOW_METER_S = 60;
const REBOOT_MS = 30_000;
const PROFILE_QUERIES = ['GetCompositeSchedule', 'GetChargingProfiles'];

export type ChargerEvent =
  | LinkEvent
  | { readonly type: 'reboot'; readonly afterwards: AfterReboot }
  /** `isUnderLimit` when one of the central system's was in force at that moment. */
  | { readonly type: 'owner'; readonly profile: Profile; readonly isUnderLimit: boolean };

export interface ChargerOptions extends Omit<ConnectorOptions, 'onSwitched'> {
  readonly url: string;
  readonly chargerId: string;
  readonly password: string;
  readonly hardware: Hardware;
  readonly connectors: number;
  readonly onFault: (fault: string) => void;
  readonly onEvent?: ((event: ChargerEvent) => void) | undefined;
}

/** How the owner's profiles have fared on one charger. */
export interface OwnerReport {
  /** Replaced or cleared by the central system. */
  readonly lost: readonly Profile[];
  readonly overruns: readonly Overrun[];
  readonly longestOverrunMs: number;
}

/** A charging station's firmware: what it does with its connectors and settings, by itself and when asked. */
export class SimulatedCharger implements Controls {
  readonly connectors: readonly Connector[];
  private readonly uplink: Uplink;
  private readonly smartCharging: SmartCharging;
  private readonly configuration: Configuration;
  private readonly timers: Timers<'meter' | 'outage' | 'power' | 'reboot' | 'owner' | 'stray'>;
  /** Where the owner's default profiles go. */
  private ownersConnectorId: number | null = null;
  private hasHadCar = false;
  private resetOnIdle: StopReason | null = null;

  constructor(private readonly options: ChargerOptions) {
    const { protocol, hardware, clock } = options;
    const connectorOptions = { ...options, onSwitched: (connector: Connector) => this.onSwitched(connector) };
    this.connectors = Array.from(
      { length: options.connectors },
      (_, index) => new Connector(index + 1, new Outlet(hardware), connectorOptions),
    );
    this.smartCharging = new SmartCharging(this.connectors, protocol.version, hardware, clock);
    this.configuration = new Configuration(hardware, protocol.version);
    this.timers = new Timers(clock);
    this.uplink = new Uplink({
      ...options,
      answer: (action, params) => this.answer(action, params),
      onListening: () => this.report(),
    });
  }

  get isOnline(): boolean {
    return this.uplink.isOnline;
  }

  start(): void {
    const { hardware } = this.options;
    for (const name of OWNER_PROFILES)
      if (hardware[name] && name !== 'ownerLateDefault') this.installOwnersProfile(name);
    if (!hardware.joinsLate) this.uplink.dial();
    this.restartMeter();
    this.uplink.startHeartbeat();
    this.startMishaps();
  }

  async stop(): Promise<void> {
    this.timers.stop();
    for (const connector of this.connectors) connector.stop();
    await this.uplink.stop();
  }

  plug(connector: Connector, visit: Visit): void {
    const { dcRefusesNumberPhases, joinsLate, ownerLateDefault } = this.options.hardware;
    const isFirst = !this.hasHadCar;
    this.hasHadCar = true;
    connector.plug(dcRefusesNumberPhases ? { ...visit, car: onDc(visit.car) } : visit, isFirst && joinsLate);
    if (isFirst && joinsLate) this.uplink.dial();
    if (isFirst && ownerLateDefault)
      this.timers.after('owner', this.someMinutesMs(3, 20), () => this.installOwnersProfile('ownerLateDefault'));
  }

  /** It loses its connection, and does not dial before then. */
  dropOff(untilMs: number): void {
    this.uplink.dropOff(untilMs);
  }

  /** It is off for half a minute. Unless its transactions resume, they end for `reason`. */
  reboot(afterwards: AfterReboot = 'restart', reason: StopReason = 'PowerLoss'): void {
    const { clock, hardware, onEvent } = this.options;
    if (this.connectors.some(({ outlet }) => !outlet.isPowered)) return;
    onEvent?.({ type: 'reboot', afterwards });
    this.resetOnIdle = null;
    this.timers.after('power', REBOOT_MS, () => {
      this.configuration.reboot();
      if (hardware.forgetsProfiles) this.smartCharging.store.forget();
      for (const connector of this.connectors) connector.powerOn();
    });
    this.uplink.powerOff(clock.nowMs() + REBOOT_MS + 1_000);
    for (const connector of this.connectors) connector.powerOff(reason, afterwards);
  }

  ownerReport(): OwnerReport {
    const overruns = this.connectors.flatMap(({ outlet }) => outlet.overruns(this.options.clock.nowMs()));
    const longestOverrunMs = Math.max(0, ...overruns.map(({ fromMs, untilMs }) => untilMs - fromMs));
    return { lost: this.smartCharging.store.lost, overruns, longestOverrunMs };
  }

  /** Tells the central system what has changed, and with `metered` those connectors' readings. */
  report(metered: readonly Connector[] = []): void {
    this.uplink.send(async (call) => {
      if (!this.uplink.isBooted && !this.options.hardware.bootsOnlyWhenAsked) await this.uplink.boot(call, false);
      for (const connector of this.connectors)
        await connector.report(call, metered.includes(connector) ? this.configuration.sampledMeasurands : null);
    });
  }

  setProfile(profile: Profile): Refusal | typeof SILENCE | null {
    const { relativeOnly, defaultProfileOnly } = this.options.hardware;
    // A purpose that it lacks is refused before it looks at the kind.
    const lacksPurpose = defaultProfileOnly && profile.purpose === 'TxProfile';
    return relativeOnly && profile.kind !== 'Relative' && !lacksPurpose ? SILENCE : this.smartCharging.set(profile);
  }

  clearProfiles(criteria: Criteria): boolean {
    return this.smartCharging.clear(criteria);
  }

  findProfiles(criteria: Criteria): readonly Profile[] {
    return this.smartCharging.store.find(criteria);
  }

  compositeSchedule(connectorId: number, durationS: number, unit: RateUnit | undefined): CompositeSchedule | null {
    return this.smartCharging.composite(connectorId, durationS, unit);
  }

  readSetting(setting: Setting): string {
    return this.configuration.read(setting);
  }

  writeSetting(setting: Setting, value: string): WriteStatus {
    const status = this.configuration.write(setting, value);
    if (setting === 'intervalS' && status === 'Accepted') this.restartMeter();
    return status;
  }

  trigger(message: string, connectorId: number | undefined): TriggerStatus {
    const { hardware, protocol } = this.options;
    const connectors = this.connectors.filter(
      (connector) => connector.connectorId === (connectorId ?? connector.connectorId),
    );
    if (message === 'Heartbeat') this.sendAfterAnswer((call) => call('Heartbeat', {}));
    else if (message === 'BootNotification') {
      // 2.0.1 repeats no boot that was accepted.
      if (this.uplink.isBooted && protocol.version !== '1.6') return 'Rejected';
      this.sendAfterAnswer((call) => this.uplink.boot(call, true));
    } else if (message === 'MeterValues' && !hardware.metersSlowly)
      this.sendAfterAnswer(async () => this.report(connectors));
    else if (message === 'StatusNotification') {
      for (const connector of connectors) connector.reportedState = null;
      this.sendAfterAnswer(async () => this.report());
    } else return 'NotImplemented';
    return 'Accepted';
  }

  remoteStart(connectorId: number, authorisation: Authorisation): boolean {
    this.uplink.awaitAnswer();
    return this.connectors[connectorId - 1]?.begin(authorisation) ?? false;
  }

  remoteStop(transactionId: string): boolean {
    const connector = this.connectors.find(({ transaction }) => transaction?.id === transactionId);
    this.uplink.awaitAnswer();
    connector?.finish('Remote');
    return connector !== undefined;
  }

  reset(reason: 'HardReset' | 'SoftReset', onIdle: boolean): boolean {
    if (onIdle && !this.isIdle()) this.resetOnIdle = reason;
    else this.resetSoon(reason);
    return this.resetOnIdle === null;
  }

  sendAfterAnswer(messages: Messages): void {
    this.uplink.awaitAnswer();
    this.uplink.send(messages);
  }

  private answer(action: string, params: unknown): Answer {
    const { protocol, hardware } = this.options;
    if (hardware.silentOnProfiles && PROFILE_QUERIES.includes(action)) return SILENCE;
    if (hardware.hidesProfiles && PROFILE_QUERIES.includes(action)) return undefined;
    return Object.hasOwn(protocol.answers, action) ? protocol.answers[action]?.(this, params) : undefined;
  }

  private onSwitched(connector: Connector): void {
    this.smartCharging.onSwitched(connector);
    this.report();
    if (this.resetOnIdle !== null && this.isIdle()) this.resetSoon(this.resetOnIdle);
  }

  private isIdle(): boolean {
    return this.connectors.every(({ startedMs }) => startedMs === null);
  }

  /** A reset ends the transactions for good, and leaves time for the last messages. */
  private resetSoon(reason: StopReason): void {
    this.resetOnIdle = null;
    this.timers.after('power', 1_000, () => this.reboot('wait', reason));
  }

  private installOwnersProfile(name: OwnerProfile): void {
    const { hardware, clock, random, onEvent } = this.options;
    this.ownersConnectorId ??= this.connectors.length > 1 ? 0 : pick(random, [0, 1]);
    const profile = ownerProfile(name, hardware, this.ownersConnectorId, clock.nowMs(), random);
    onEvent?.({ type: 'owner', profile, isUnderLimit: this.smartCharging.isLimitedByCentralSystem() });
    this.smartCharging.setOwners(profile);
  }

  private startMishaps(): void {
    const { hardware, random, clock } = this.options;
    const repeat = (name: 'outage' | 'reboot' | 'stray', everyMinutes: [number, number], job: () => void): void =>
      this.timers.every(name, this.someMinutesMs(1, 15), () => this.someMinutesMs(...everyMinutes), job);
    if (hardware.dropsOff) repeat('outage', [8, 20], () => this.dropOff(clock.nowMs() + this.someMinutesMs(1, 6)));
    if (hardware.reboots) repeat('reboot', [30, 90], () => this.reboot(pick(random, ['resume', 'restart'] as const)));
    if (hardware.strayAvailable)
      repeat('stray', [20, 60], () => {
        for (const connector of this.connectors) this.uplink.send((call) => connector.reportStrayAvailable(call));
      });
  }

  private someMinutesMs(least: number, most: number): number {
    return 1_000 * Math.round(60 * between(this.options.random, least, most));
  }

  /** Each charger reports at its own second of the interval. */
  private restartMeter(): void {
    const { hardware, random } = this.options;
    const intervalS = Math.max(this.configuration.meterIntervalS, hardware.metersSlowly ? SLOW_METER_S : 1);
    const read = (): void => {
      if (this.connectors.some(({ outlet }) => outlet.visit !== null)) this.report(this.connectors);
    };
    this.timers.every('meter', 1_000 * (1 + Math.floor(random() * intervalS)), () => 1_000 * intervalS, read);
  }
}
