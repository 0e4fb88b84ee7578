import type { Clock } from '../runtime/clock.js';
import type { Random } from '../runtime/random.js';
import { readMeter } from './meter.js';
import {
  type Call,
  type Moment,
  meterValuesOf,
  type OutletState,
  type Profile,
  type Protocol,
  type Transaction,
} from './ocpp/protocol.js';
import type { Outcome } from './outcome.js';
import type { Outlet } from './outlet.js';
import type { Visit } from './visit.js';

const DRIVERS_TAG = 'SIMULATED';

export interface BayOptions {
  readonly protocol: Protocol;
  readonly clock: Clock;
  readonly random: Random;
  /** The central system now knows of the car. */
  readonly onStarted: (connectorId: number, visit: Visit) => void;
}

/** The firmware of one connector. It charges with or without a connection, and reports what happened when it has one. */
export class Bay {
  transaction: Transaction | null = null;
  reportedState: OutletState | null = null;
  private unsentStart: { readonly moment: Moment; readonly tag: string; readonly visit: Visit } | null = null;
  private unsentStop: { readonly moment: Moment; readonly transaction: Transaction } | null = null;
  private startedMs = 0;
  private profileId: number | null = null;

  constructor(
    readonly connectorId: number,
    readonly outlet: Outlet,
    private readonly options: BayOptions,
  ) {}

  plug(visit: Visit): void {
    this.outlet.plug(visit, this.options.clock.nowMs());
    this.begin(DRIVERS_TAG);
  }

  unplug(): Outcome | null {
    this.finish();
    return this.outlet.unplug(this.options.clock.nowMs());
  }

  /** False when there is no car, or it is charging already. */
  begin(tag: string): boolean {
    const { visit } = this.outlet;
    if (visit === null || this.transaction !== null || this.unsentStart !== null) return false;
    this.unsentStart = { moment: this.moment(), tag, visit };
    this.startedMs = this.options.clock.nowMs();
    this.outlet.switchOn(true, this.startedMs);
    return true;
  }

  finish(): void {
    if (this.transaction !== null) this.unsentStop = { moment: this.moment(), transaction: this.transaction };
    this.transaction = null;
    this.unsentStart = null;
    this.profileId = null;
    this.outlet.switchOn(false, this.options.clock.nowMs());
  }

  setProfile({ id, transactionId, schedule }: Profile): boolean {
    const { visit, hardware } = this.outlet;
    const { startSchedule, duration = Number.POSITIVE_INFINITY, chargingRateUnit, chargingSchedulePeriod } = schedule;
    const isForAnother = transactionId !== undefined && transactionId !== this.transaction?.id;
    if (visit === null || isForAnother || (visit.car.isDc && chargingRateUnit === 'A')) return false;
    this.profileId = id;
    const amps =
      chargingSchedulePeriod[0].limit / (chargingRateUnit === 'A' ? 1 : visit.car.phases * hardware.voltageV);
    const fromMs = startSchedule === undefined ? this.startedMs : Date.parse(startSchedule);
    // A charger turns watts into the nearest whole amps.
    this.outlet.setLimit(
      visit.car.isDc ? amps : Math.round(amps),
      fromMs + 1_000 * duration,
      this.options.clock.nowMs(),
    );
    return true;
  }

  clearProfile(id: number | undefined): boolean {
    if (this.profileId === null || (id ?? this.profileId) !== this.profileId) return false;
    this.profileId = null;
    this.outlet.setLimit(null, 0, this.options.clock.nowMs());
    return true;
  }

  /** Sends whatever the central system has not yet acknowledged, oldest first, and a reading of these measurands. */
  async report(call: Call, measurands: readonly string[] | null): Promise<void> {
    const { protocol, clock, random } = this.options;
    if (this.unsentStop) await protocol.stop(call, this.unsentStop.moment, this.unsentStop.transaction);
    this.unsentStop = null;
    if (this.unsentStart) await this.sendStart(call, this.unsentStart);
    const state = this.state();
    if (state !== this.reportedState) await protocol.status(call, this.moment(), state, this.transaction);
    this.reportedState = state;
    if (measurands === null || this.transaction === null) return;
    const sample = readMeter(this.outlet, clock.nowMs(), random);
    const moment = { connectorId: this.connectorId, atMs: clock.nowMs(), registerWh: sample.registerWh };
    await protocol.meter(call, moment, this.transaction, meterValuesOf(sample, measurands));
  }

  private async sendStart(call: Call, start: NonNullable<Bay['unsentStart']>): Promise<void> {
    const { protocol, onStarted } = this.options;
    if (!(await protocol.authorize(call, start.tag))) return this.finish();
    const transaction = await protocol.start(call, start.moment, start.tag, start.visit);
    if (this.unsentStart !== start) return protocol.stop(call, this.moment(), transaction);
    this.transaction = transaction;
    this.unsentStart = null;
    this.reportedState = null;
    onStarted(this.connectorId, start.visit);
  }

  private moment(): Moment {
    const { clock, random } = this.options;
    return {
      connectorId: this.connectorId,
      atMs: clock.nowMs(),
      registerWh: readMeter(this.outlet, clock.nowMs(), random).registerWh,
    };
  }

  private state(): OutletState {
    const { outlet } = this;
    if (outlet.visit === null) return 'available';
    if (this.transaction === null) return 'plugged';
    if (outlet.drawW(this.options.clock.nowMs()) > 0) return 'charging';
    return outlet.isOffering ? 'full' : 'paused';
  }
}
