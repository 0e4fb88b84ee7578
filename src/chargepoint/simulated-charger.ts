import type { Cancel } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import { between } from '../runtime/random.js';
import { Bay, type BayOptions } from './bay.js';
import type { Hardware } from './hardware.js';
import { Dialler } from './ocpp/dialler.js';
import { type Call, type Controls, MEASURANDS, type Profile, type Setting } from './ocpp/protocol.js';
import { Outlet } from './outlet.js';

const HEARTBEAT_MS = 60_000;
const SLOW_METER_S = 60;

export interface ChargerOptions extends BayOptions {
  readonly url: string;
  readonly chargerId: string;
  readonly password: string;
  readonly hardware: Hardware;
  readonly connectors: number;
  readonly onFault: (fault: string) => void;
}

/** A charging station's firmware: its socket, its settings and its connectors. */
export class SimulatedCharger implements Controls {
  readonly bays: readonly Bay[];
  private readonly dialler: Dialler;
  private sending: Promise<void> = Promise.resolve();
  private isBooted = false;
  private lastSentMs = 0;
  // As they leave the factory: the central system has to ask for more.
  private meterIntervalS = 300;
  private measurands: readonly string[] = ['Energy.Active.Import.Register', 'SoC'];
  private readonly timers = new Map<'meter' | 'heartbeat' | 'outage', Cancel>();

  constructor(private readonly options: ChargerOptions) {
    const { protocol, hardware, connectors } = options;
    this.bays = Array.from({ length: connectors }, (_, index) => new Bay(index + 1, new Outlet(hardware), options));
    const answer = (action: string, params: unknown): object | undefined =>
      Object.hasOwn(protocol.answers, action) ? protocol.answers[action]?.(this, params) : undefined;
    this.dialler = new Dialler({ ...options, protocol: protocol.name, answer, onOpen: () => this.report() });
  }

  get isOnline(): boolean {
    return this.dialler.call !== null;
  }

  start(): void {
    this.dialler.dial();
    this.restartMeter();
    this.every(
      'heartbeat',
      HEARTBEAT_MS,
      () => HEARTBEAT_MS,
      () => this.beat(),
    );
    const { hardware, random, clock } = this.options;
    if (!hardware.dropsOff) return;
    const minutes = (least: number, most: number): number => 1_000 * Math.round(60 * between(random, least, most));
    this.every(
      'outage',
      minutes(1, 15),
      () => minutes(8, 20),
      () => this.dialler.dropOff(clock.nowMs() + minutes(1, 6)),
    );
  }

  async stop(): Promise<void> {
    for (const cancel of this.timers.values()) cancel();
    await this.dialler.stop();
  }

  /** Tells the central system what has changed, and with `metered` those connectors' readings. */
  report(metered: readonly Bay[] = []): void {
    this.send(async (call) => {
      if (!this.isBooted) await this.options.protocol.boot(call);
      this.isBooted = true;
      for (const bay of this.bays) await bay.report(call, metered.includes(bay) ? this.measurands : null);
    });
  }

  setProfile(profile: Profile): boolean {
    return this.bays[profile.connectorId - 1]?.setProfile(profile) ?? false;
  }

  clearProfile(id: number | undefined): boolean {
    return this.bays.map((bay) => bay.clearProfile(id)).includes(true);
  }

  readSetting(setting: Setting): string {
    const rateUnits = this.options.hardware.isDc ? 'Power' : 'Current,Power';
    return { measurands: this.measurands.join(','), intervalS: String(this.meterIntervalS), rateUnits }[setting];
  }

  writeSetting(setting: Setting, value: string): boolean {
    if (setting === 'measurands' && value.split(',').every((measurand) => MEASURANDS.includes(measurand))) {
      this.measurands = value.split(',');
      return true;
    }
    if (setting !== 'intervalS' || !/^[1-9]\d*$/.test(value)) return false;
    this.meterIntervalS = Number(value);
    this.restartMeter();
    return true;
  }

  trigger(message: string, connectorId: number | undefined): boolean {
    const bays = this.bays.filter((bay) => bay.connectorId === (connectorId ?? bay.connectorId));
    if (message === 'Heartbeat') this.send((call) => call('Heartbeat', {}));
    else if (message === 'MeterValues' && !this.options.hardware.metersSlowly) this.report(bays);
    else if (message === 'StatusNotification') {
      for (const bay of bays) bay.reportedState = null;
      this.report();
    } else return false;
    return true;
  }

  remoteStart(connectorId: number, tag: string): boolean {
    const isStarted = this.bays[connectorId - 1]?.begin(tag) ?? false;
    this.report();
    return isStarted;
  }

  remoteStop(transactionId: string): boolean {
    const bay = this.bays.find(({ transaction }) => transaction?.id === transactionId);
    bay?.finish();
    this.report();
    return bay !== undefined;
  }

  /** Each charger reports at its own second of the interval. */
  private restartMeter(): void {
    const { hardware, random } = this.options;
    const intervalS = Math.max(this.meterIntervalS, hardware.metersSlowly ? SLOW_METER_S : 1);
    const read = (): void => {
      if (this.bays.some(({ outlet }) => outlet.visit !== null)) this.report(this.bays);
    };
    this.every('meter', 1_000 * (1 + Math.floor(random() * intervalS)), () => 1_000 * intervalS, read);
  }

  private beat(): void {
    if (this.options.clock.nowMs() - this.lastSentMs >= HEARTBEAT_MS) this.send((call) => call('Heartbeat', {}));
  }

  private every(
    name: 'meter' | 'heartbeat' | 'outage',
    firstMs: number,
    periodMs: () => number,
    job: () => void,
  ): void {
    const { clock } = this.options;
    this.timers.get(name)?.();
    const turn = (): void => {
      this.every(name, periodMs(), periodMs, job);
      job();
    };
    this.timers.set(name, clock.at(clock.nowMs() + firstMs, turn));
  }

  private send(messages: (call: Call) => Promise<unknown>): void {
    const { clock, onFault } = this.options;
    const { call } = this.dialler;
    if (call === null) return;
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
