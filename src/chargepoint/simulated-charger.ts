import type { Cancel, Clock } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import type { Random } from '../runtime/random.js';
import { Dialler } from './dialler.js';
import { readMeter } from './meter.js';
import type { Outcome, Outlet } from './outlet.js';
import type { Call, Controls, OutletState, Profile, Protocol, TransactionFacts } from './protocol.js';
import { NOMINAL_VOLTAGE_V, type Visit } from './visit.js';

const SUPPORTED_MEASURANDS = ['Power.Active.Import', 'Energy.Active.Import.Register', 'Current.Import'];

export interface ChargerOptions {
  readonly url: string;
  readonly chargerId: string;
  readonly password: string;
  readonly protocol: Protocol;
  readonly outlet: Outlet;
  readonly clock: Clock;
  readonly random: Random;
  /** The central system now knows of the car. */
  readonly onStarted: (visit: Visit) => void;
  readonly onFault: (fault: string) => void;
}

/** A charger's firmware. It charges with or without a connection, and reports what happened when it has one. */
export class SimulatedCharger implements Controls {
  private readonly dialler: Dialler;
  private sending: Promise<void> = Promise.resolve();
  private isBooted = false;
  private reportedState: OutletState | null = null;
  private unsentStart: { readonly visit: Visit; readonly atMs: number; readonly registerWh: number } | null = null;
  private unsentStop: TransactionFacts | null = null;
  private transactionId: string | null = null;
  private profileId: number | null = null;
  // As they leave the factory: the central system has to ask for more.
  private meterIntervalS = 300;
  private measurands: readonly string[] = ['Energy.Active.Import.Register'];
  private cancelMeter: Cancel = () => {};

  constructor(private readonly options: ChargerOptions) {
    const { protocol } = options;
    const answer = (action: string, params: unknown): object | undefined => protocol.answer(this, action, params);
    this.dialler = new Dialler({ ...options, protocol: protocol.name, answer, onOpen: () => this.report(false) });
  }

  get isOnline(): boolean {
    return this.dialler.call !== null;
  }

  start(): void {
    this.dialler.dial();
  }

  async stop(): Promise<void> {
    this.cancelMeter();
    await this.dialler.stop();
  }

  plug(visit: Visit): void {
    const { outlet, clock } = this.options;
    outlet.plug(visit, clock.nowMs());
    this.unsentStart = { visit, ...this.now() };
    this.report(false);
    this.restartMeter();
  }

  unplug(): Outcome | null {
    const { outlet, clock } = this.options;
    const outcome = outlet.unplug(clock.nowMs());
    if (this.transactionId !== null) this.unsentStop = { transactionId: this.transactionId, ...this.now() };
    this.transactionId = null;
    this.unsentStart = null;
    this.profileId = null;
    this.cancelMeter();
    this.report(false);
    return outcome;
  }

  setProfile({ id, transactionId, limit, unit, untilMs }: Profile): boolean {
    const { outlet, clock } = this.options;
    if (outlet.visit === null || (transactionId ?? this.transactionId) !== this.transactionId) return false;
    this.profileId = id;
    outlet.setLimit(unit === 'A' ? limit : limit / outlet.visit.car.phases / NOMINAL_VOLTAGE_V, untilMs, clock.nowMs());
    return true;
  }

  clearProfile(id: number | undefined): boolean {
    if (this.profileId === null || (id ?? this.profileId) !== this.profileId) return false;
    this.profileId = null;
    this.options.outlet.setLimit(null, 0, this.options.clock.nowMs());
    return true;
  }

  setMeterInterval(intervalS: number): boolean {
    if (!Number.isInteger(intervalS) || intervalS < 1) return false;
    this.meterIntervalS = intervalS;
    this.restartMeter();
    return true;
  }

  setMeasurands(measurands: readonly string[]): boolean {
    if (!measurands.every((measurand) => SUPPORTED_MEASURANDS.includes(measurand))) return false;
    this.measurands = measurands;
    return true;
  }

  trigger(message: 'status' | 'meter'): boolean {
    if (message === 'status') this.reportedState = null;
    this.report(message === 'meter');
    return true;
  }

  private now(): { atMs: number; registerWh: number } {
    const { outlet, clock, random } = this.options;
    return { atMs: clock.nowMs(), registerWh: readMeter(outlet, clock.nowMs(), random).registerWh };
  }

  /** Each charger reports at its own second of the interval. */
  private restartMeter(): void {
    const { outlet, clock, random } = this.options;
    const arm = (delayS: number): void => {
      this.cancelMeter = clock.at(clock.nowMs() + 1_000 * delayS, () => {
        arm(this.meterIntervalS);
        this.report(true);
      });
    };
    this.cancelMeter();
    if (outlet.visit) arm(1 + Math.floor(random() * this.meterIntervalS));
  }

  private report(withMeter: boolean): void {
    const { clock, onFault } = this.options;
    const { call } = this.dialler;
    if (call === null) return;
    const sent = this.sending.then(() => this.send(call, withMeter)).catch((error) => onFault(messageOf(error)));
    this.sending = clock.track(sent);
  }

  /** Sends whatever the central system has not yet acknowledged, oldest first. */
  private async send(call: Call, withMeter: boolean): Promise<void> {
    const { protocol, outlet, clock, random, onStarted } = this.options;
    if (!this.isBooted) await protocol.boot(call);
    this.isBooted = true;
    if (this.unsentStop) await protocol.stop(call, this.unsentStop);
    this.unsentStop = null;
    const start = this.unsentStart;
    if (start) {
      this.transactionId = await protocol.start(call, start);
      this.unsentStart = null;
      onStarted(start.visit);
    }
    const state = this.state();
    if (state !== this.reportedState) await protocol.status(call, state, clock.nowMs());
    this.reportedState = state;
    if (!withMeter || this.transactionId === null) return;
    const sample = readMeter(outlet, clock.nowMs(), random);
    const facts = { transactionId: this.transactionId, atMs: clock.nowMs(), registerWh: sample.registerWh };
    await protocol.meter(call, facts, sample, this.measurands);
  }

  private state(): OutletState {
    const { outlet, clock } = this.options;
    if (outlet.visit === null) return 'available';
    if (outlet.drawW(clock.nowMs()) > 0) return 'charging';
    return outlet.chargedWh >= outlet.visit.energyWh ? 'full' : 'paused';
  }
}
