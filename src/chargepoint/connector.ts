import { HOUR_MS } from '../../chaincode/rules/units.js';
import type { Cancel, Clock } from '../runtime/clock.js';
import type { Random } from '../runtime/random.js';
import { readMeter } from './meter.js';
import { meterValuesOf } from './meter-values.js';
import type {
  Authorisation,
  Call,
  Moment,
  OutletState,
  Protocol,
  Start,
  Stop,
  StopReason,
  Transaction,
} from './ocpp/protocol.js';
import type { Outcome } from './outcome.js';
import type { Change, Outlet } from './outlet.js';
import type { Visit } from './visit.js';

const DRIVERS_CARD: Authorisation = { tag: 'SIMULATED' };
const INHERITED_AGE_MS = 3 * HOUR_MS;

/** What becomes of a transaction in a reboot: it goes on, it is followed by a new one, or it just ends. */
export type AfterReboot = 'resume' | 'restart' | 'wait';

export interface ConnectorOptions {
  readonly protocol: Protocol;
  readonly clock: Clock;
  readonly random: Random;
  /** The central system now knows of a transaction of this car's. */
  readonly onStarted: (connectorId: number, visit: Visit) => void;
  /** Its contactor has opened or closed, and it has something to report. */
  readonly onSwitched: (connector: Connector) => void;
}

/** The firmware of one connector. It charges with or without a connection, and reports what happened when it has one. */
export class Connector {
  /** As the central system knows it. */
  transaction: Transaction | null = null;
  /** Null without a transaction, known or not. */
  startedMs: number | null = null;
  reportedState: OutletState | null = null;
  private unsentStart: Start | null = null;
  private unsentStop: Stop | null = null;
  private tag = DRIVERS_CARD.tag;
  /** Why this car's last transaction ended. */
  private stopReason: StopReason | null = null;
  private startsWithPower = false;
  private cancelZeroStop: Cancel = () => {};

  constructor(
    readonly connectorId: number,
    readonly outlet: Outlet,
    private readonly options: ConnectorOptions,
  ) {}

  plug(visit: Visit, isInherited = false): void {
    const nowMs = this.options.clock.nowMs();
    this.outlet.plug(visit, nowMs);
    this.stopReason = null;
    this.tag = DRIVERS_CARD.tag;
    this.startsWithPower = !this.begin(DRIVERS_CARD, isInherited);
    if (this.startsWithPower) this.outlet.switchOn(false, nowMs);
  }

  unplug(): Outcome | null {
    this.finish('EVDisconnected');
    return this.outlet.unplug(this.options.clock.nowMs());
  }

  /** False when there is no car or no power, or it is charging already. */
  begin(authorisation: Authorisation, isInherited = false): boolean {
    const { visit, isPowered } = this.outlet;
    if (visit === null || !isPowered || this.startedMs !== null) return false;
    const now = this.moment();
    this.startedMs = now.atMs - (isInherited ? INHERITED_AGE_MS : 0);
    this.unsentStart = { ...authorisation, moment: { ...now, atMs: this.startedMs }, visit, isInherited };
    this.tag = authorisation.tag;
    this.switchOn(true);
    return true;
  }

  finish(reason: StopReason): void {
    if (this.startedMs === null) return;
    if (this.transaction !== null) this.unsentStop = { moment: this.moment(), transaction: this.transaction, reason };
    this.transaction = null;
    this.startedMs = null;
    this.unsentStart = null;
    this.stopReason = reason;
    this.switchOn(false);
  }

  /** Puts the outlet on what the profiles come to. */
  follow(changes: readonly Change[]): void {
    const { outlet } = this;
    const { clock } = this.options;
    outlet.follow(changes, clock.nowMs());
    if (!outlet.hardware.zeroEndsTransaction) return;
    this.cancelZeroStop();
    const pauseMs = outlet.nextPauseMs(clock.nowMs());
    if (pauseMs === null || this.startedMs === null) return;
    this.cancelZeroStop = clock.at(pauseMs, () => {
      // No status follows the stop.
      this.reportedState = 'finishing';
      this.finish('Other');
    });
  }

  powerOff(reason: StopReason, afterwards: AfterReboot): void {
    this.outlet.setPowered(false, this.options.clock.nowMs());
    this.startsWithPower = afterwards === 'restart' && this.startedMs !== null;
    if (afterwards !== 'resume') this.finish(reason);
  }

  powerOn(): void {
    this.outlet.setPowered(true, this.options.clock.nowMs());
    this.reportedState = null;
    if (!this.startsWithPower || !this.begin({ tag: this.tag })) this.options.onSwitched(this);
    this.startsWithPower = false;
  }

  stop(): void {
    this.cancelZeroStop();
  }

  /** Sends whatever the central system has not yet acknowledged, oldest first, and a reading of these measurands. */
  async report(call: Call, measurands: readonly string[] | null): Promise<void> {
    const { protocol, clock, random } = this.options;
    const { hardware } = this.outlet;
    if (this.unsentStop) await this.sendStop(call, this.unsentStop);
    this.unsentStop = null;
    if (this.unsentStart) await this.sendStart(call, this.unsentStart);
    // It ended while we waited, and that has to be told before the state that it left.
    if (this.unsentStop) return;
    const [state, earlier] = [this.state(), this.reportedState];
    if (state !== earlier) await protocol.status(call, this.moment(), state, this.transaction, earlier === null);
    if (this.reportedState === earlier) this.reportedState = state;
    if (measurands === null || this.transaction === null) return;
    const sample = readMeter(this.outlet, clock.nowMs(), random);
    const moment = { connectorId: this.connectorId, atMs: clock.nowMs(), registerWh: sample.registerWh };
    const values = meterValuesOf(sample, measurands, hardware);
    if (values.length > 0)
      await protocol.meter(call, moment, hardware.metersUnderOwnId ? null : this.transaction, values);
  }

  /** Says Available in mid-transaction, and never takes it back. */
  async reportStrayAvailable(call: Call): Promise<void> {
    if (this.transaction !== null) await this.options.protocol.status(call, this.moment(), 'available', null, false);
  }

  private switchOn(isOn: boolean): void {
    this.outlet.switchOn(isOn, this.options.clock.nowMs());
    this.options.onSwitched(this);
  }

  private async sendStart(call: Call, start: Start): Promise<void> {
    const { protocol, onStarted } = this.options;
    const transfers = start.isInherited ? [] : await protocol.authorize(call, start.tag);
    if (transfers === null) return this.finish('DeAuthorized');
    const transaction = await protocol.start(call, start);
    const { charge } = this.outlet;
    const isRefused =
      charge?.visit === start.visit && (await protocol.tellNeeds?.(call, start, charge, transfers)) === false;
    if (isRefused) this.finish('Other');
    if (this.unsentStart !== start)
      return this.sendStop(call, { moment: this.moment(), transaction, reason: this.stopReason ?? 'EVDisconnected' });
    this.transaction = transaction;
    this.unsentStart = null;
    this.reportedState = null;
    onStarted(this.connectorId, start.visit);
  }

  private sendStop(call: Call, stop: Stop): Promise<void> {
    const { stopsUnderMinusOne } = this.outlet.hardware;
    const transaction = stopsUnderMinusOne ? { ...stop.transaction, id: '-1' } : stop.transaction;
    return this.options.protocol.stop(call, { ...stop, transaction });
  }

  private moment(): Moment {
    const { clock, random } = this.options;
    const { registerWh, exportRegisterWh } = readMeter(this.outlet, clock.nowMs(), random);
    const exported = this.outlet.hardware.isBidirectional && { exportRegisterWh };
    return { connectorId: this.connectorId, atMs: clock.nowMs(), registerWh, ...exported };
  }

  private state(): OutletState {
    const { outlet } = this;
    if (outlet.visit === null) return 'available';
    if (this.transaction === null) return this.startedMs === null && this.stopReason !== null ? 'finishing' : 'plugged';
    if (outlet.drawW(this.options.clock.nowMs()) !== 0) return 'charging';
    return outlet.isOffering ? 'full' : 'paused';
  }
}
