import { messageOf } from '../runtime/errors.js';
import { between, pick } from '../runtime/random.js';
import type { Overrun } from './allowance.js';
import { type AfterReboot, Bay, type BayOptions } from './bay.js';
import { onDc } from './car.js';
import { Configuration, type Setting, type WriteStatus } from './configuration.js';
import type { Hardware } from './hardware.js';
import { Dialler, type LinkEvent } from './ocpp/dialler.js';
import {
  type Answer,
  type Authorisation,
  type Call,
  type Controls,
  SILENCE,
  type StopReason,
  type TriggerStatus,
} from './ocpp/protocol.js';
import { Outlet } from './outlet.js';
import type { Refusal } from './profiles/admission.js';
import type { CompositeSchedule } from './profiles/composite-schedule.js';
import { OWNER_PROFILES, type OwnerProfile, ownerProfile } from './profiles/owner.js';
import type { Profile, RateUnit } from './profiles/profile.js';
import { SmartCharging } from './profiles/smart-charging.js';
import type { Criteria } from './profiles/store.js';
import { Timers } from './timers.js';
import type { Visit } from './visit.js';

const HEARTBEAT_MS = 60_000;
const SLOW_METER_S = 60;
const LATE_BOOT_MS = 3_000;
const REBOOT_MS = 30_000;
const PROFILE_QUERIES = ['GetCompositeSchedule', 'GetChargingProfiles'];

export type ChargerEvent =
  | LinkEvent
  | { readonly type: 'reboot'; readonly afterwards: AfterReboot }
  /** `isUnderLimit` when one of the central system's was in force at that moment. */
  | { readonly type: 'owner'; readonly profile: Profile; readonly isUnderLimit: boolean };

export interface ChargerOptions extends Omit<BayOptions, 'onSwitched'> {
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

/** A charging station's firmware: its socket, its settings and its connectors. */
export class SimulatedCharger implements Controls {
  readonly bays: readonly Bay[];
  private readonly dialler: Dialler;
  private readonly smartCharging: SmartCharging;
  private readonly configuration: Configuration;
  private readonly timers: Timers<'meter' | 'heartbeat' | 'outage' | 'boot' | 'power' | 'reboot' | 'owner' | 'stray'>;
  /** Where the owner's default profiles go. */
  private ownersConnectorId: number | null = null;
  private sending: Promise<void> = Promise.resolve();
  private isBooted = false;
  private isListening = false;
  private hasHadCar = false;
  private resetOnIdle: StopReason | null = null;
  private lastSentMs = 0;

  constructor(private readonly options: ChargerOptions) {
    const { protocol, hardware, connectors, clock } = options;
    const bayOptions = { ...options, onSwitched: (bay: Bay) => this.onSwitched(bay) };
    this.bays = Array.from({ length: connectors }, (_, index) => new Bay(index + 1, new Outlet(hardware), bayOptions));
    this.smartCharging = new SmartCharging(this.bays, protocol.version, hardware, clock);
    this.configuration = new Configuration(hardware, protocol.version);
    this.timers = new Timers(clock);
    this.dialler = new Dialler({
      ...options,
      protocol: `ocpp${protocol.version}`,
      answer: (action, params) => this.answer(action, params),
      onOpen: () => this.onOpen(),
    });
  }

  get isOnline(): boolean {
    return this.dialler.call !== null;
  }

  start(): void {
    const { hardware } = this.options;
    for (const name of OWNER_PROFILES) if (hardware[name] && name !== 'ownerLateDefault') this.installOwn(name);
    if (!hardware.joinsLate) this.dialler.dial();
    this.restartMeter();
    this.timers.every(
      'heartbeat',
      HEARTBEAT_MS,
      () => HEARTBEAT_MS,
      () => this.beat(),
    );
    this.startMishaps();
  }

  async stop(): Promise<void> {
    this.timers.stop();
    for (const bay of this.bays) bay.stop();
    await this.dialler.stop();
  }

  plug(bay: Bay, visit: Visit): void {
    const { dcRefusesNumberPhases, joinsLate, ownerLateDefault } = this.options.hardware;
    const isFirst = !this.hasHadCar;
    this.hasHadCar = true;
    bay.plug(dcRefusesNumberPhases ? { ...visit, car: onDc(visit.car) } : visit, isFirst && joinsLate);
    if (isFirst && joinsLate) this.dialler.dial();
    if (isFirst && ownerLateDefault)
      this.timers.after('owner', this.someMinutesMs(3, 20), () => this.installOwn('ownerLateDefault'));
  }

  /** It loses its connection, and does not dial before then. */
  dropOff(untilMs: number): void {
    this.dialler.dropOff(untilMs);
  }

  /** It is off for half a minute. Unless its transactions resume, they end for `reason`. */
  reboot(afterwards: AfterReboot = 'restart', reason: StopReason = 'PowerLoss'): void {
    const { clock, hardware, onEvent } = this.options;
    if (this.bays.some(({ outlet }) => !outlet.isPowered)) return;
    onEvent?.({ type: 'reboot', afterwards });
    this.resetOnIdle = null;
    this.isBooted = false;
    this.isListening = false;
    this.timers.cancel('boot');
    this.timers.after('power', REBOOT_MS, () => {
      this.configuration.reboot();
      if (hardware.forgetsProfiles) this.smartCharging.store.forget();
      for (const bay of this.bays) bay.powerOn();
    });
    this.dialler.dropOff(clock.nowMs() + REBOOT_MS + 1_000);
    for (const bay of this.bays) bay.powerOff(reason, afterwards);
  }

  installOwnersProfile(profile: Profile): void {
    this.options.onEvent?.({ type: 'owner', profile, isUnderLimit: this.smartCharging.isLimitedByCentralSystem() });
    this.smartCharging.setOwners(profile);
  }

  ownerReport(): OwnerReport {
    const overruns = this.bays.flatMap(({ outlet }) => outlet.overruns(this.options.clock.nowMs()));
    const longestOverrunMs = Math.max(0, ...overruns.map(({ fromMs, untilMs }) => untilMs - fromMs));
    return { lost: this.smartCharging.store.lost, overruns, longestOverrunMs };
  }

  /** Tells the central system what has changed, and with `metered` those connectors' readings. */
  report(metered: readonly Bay[] = []): void {
    this.send(async (call) => {
      if (!this.isBooted && !this.options.hardware.bootsOnlyWhenAsked) await this.boot(call, false);
      for (const bay of this.bays)
        await bay.report(call, metered.includes(bay) ? this.configuration.sampledMeasurands : null);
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
    const bays = this.bays.filter((bay) => bay.connectorId === (connectorId ?? bay.connectorId));
    if (message === 'Heartbeat') this.sendAfterAnswer((call) => call('Heartbeat', {}));
    else if (message === 'BootNotification') {
      // 2.0.1 repeats no boot that was accepted.
      if (this.isBooted && protocol.version !== '1.6') return 'Rejected';
      this.sendAfterAnswer((call) => this.boot(call, true));
    } else if (message === 'MeterValues' && !hardware.metersSlowly) this.sendAfterAnswer(async () => this.report(bays));
    else if (message === 'StatusNotification') {
      for (const bay of bays) bay.reportedState = null;
      this.sendAfterAnswer(async () => this.report());
    } else return 'NotImplemented';
    return 'Accepted';
  }

  remoteStart(connectorId: number, authorisation: Authorisation): boolean {
    this.awaitAnswer();
    return this.bays[connectorId - 1]?.begin(authorisation) ?? false;
  }

  remoteStop(transactionId: string): boolean {
    const bay = this.bays.find(({ transaction }) => transaction?.id === transactionId);
    this.awaitAnswer();
    bay?.finish('Remote');
    return bay !== undefined;
  }

  reset(reason: 'HardReset' | 'SoftReset', onIdle: boolean): boolean {
    if (onIdle && !this.isIdle()) this.resetOnIdle = reason;
    else this.resetSoon(reason);
    return this.resetOnIdle === null;
  }

  sendAfterAnswer(messages: (call: Call) => Promise<unknown>): void {
    this.awaitAnswer();
    this.send(messages);
  }

  private answer(action: string, params: unknown): Answer {
    const { protocol, hardware, clock } = this.options;
    if (!this.isListening) {
      this.dialler.dropOff(clock.nowMs());
      return SILENCE;
    }
    if (hardware.silentOnProfiles && PROFILE_QUERIES.includes(action)) return SILENCE;
    if (hardware.hidesProfiles && PROFILE_QUERIES.includes(action)) return undefined;
    return Object.hasOwn(protocol.answers, action) ? protocol.answers[action]?.(this, params) : undefined;
  }

  private onOpen(): void {
    const listen = (): void => {
      this.isListening = true;
      this.report();
    };
    if (this.options.hardware.bootsLate) {
      this.isBooted = false;
      this.isListening = false;
      this.timers.after('boot', LATE_BOOT_MS, listen);
    } else listen();
  }

  private async boot(call: Call, isTriggered: boolean): Promise<void> {
    await this.options.protocol.boot(call, isTriggered);
    this.isBooted = true;
  }

  private onSwitched(bay: Bay): void {
    this.smartCharging.onSwitched(bay);
    this.report();
    if (this.resetOnIdle !== null && this.isIdle()) this.resetSoon(this.resetOnIdle);
  }

  private isIdle(): boolean {
    return this.bays.every(({ startedMs }) => startedMs === null);
  }

  /** A reset ends the transactions for good, and leaves time for the last messages. */
  private resetSoon(reason: StopReason): void {
    this.resetOnIdle = null;
    this.timers.after('power', 1_000, () => this.reboot('wait', reason));
  }

  private installOwn(name: OwnerProfile): void {
    const { hardware, clock, random } = this.options;
    this.ownersConnectorId ??= this.bays.length > 1 ? 0 : pick(random, [0, 1]);
    this.installOwnersProfile(ownerProfile(name, hardware, this.ownersConnectorId, clock.nowMs(), random));
  }

  private startMishaps(): void {
    const { hardware, random, clock } = this.options;
    const repeat = (name: 'outage' | 'reboot' | 'stray', everyMinutes: [number, number], job: () => void): void =>
      this.timers.every(name, this.someMinutesMs(1, 15), () => this.someMinutesMs(...everyMinutes), job);
    if (hardware.dropsOff) repeat('outage', [8, 20], () => this.dropOff(clock.nowMs() + this.someMinutesMs(1, 6)));
    if (hardware.reboots) repeat('reboot', [30, 90], () => this.reboot(pick(random, ['resume', 'restart'] as const)));
    if (hardware.strayAvailable)
      repeat('stray', [20, 60], () => {
        for (const bay of this.bays) this.send((call) => bay.reportStrayAvailable(call));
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
      if (this.bays.some(({ outlet }) => outlet.visit !== null)) this.report(this.bays);
    };
    this.timers.every('meter', 1_000 * (1 + Math.floor(random() * intervalS)), () => 1_000 * intervalS, read);
  }

  private beat(): void {
    if (this.options.clock.nowMs() - this.lastSentMs >= HEARTBEAT_MS) this.send((call) => call('Heartbeat', {}));
  }

  /** Holds back what is sent next until the call in hand has its answer. */
  private awaitAnswer(): void {
    this.send(() => new Promise(setImmediate));
  }

  private send(messages: (call: Call) => Promise<unknown>): void {
    const { clock, onFault } = this.options;
    const { call } = this.dialler;
    if (call === null || !this.isListening) return;
    this.lastSentMs = clock.nowMs();
    const sent = this.sending
      .then(() => messages(call))
      .then(
        () => {},
        (error) => onFault(messageOf(error)),
      );
    this.sending = clock.track(sent);
  }
}
