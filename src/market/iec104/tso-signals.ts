import { MAX_POWER_W, periodStartMs } from '../../../chaincode/rules/units.js';
import { CAUSE, TYPE } from '../../iec104/asdu.js';
import { type ControllingDeps, ControllingStation } from '../../iec104/controlling-station.js';
import { Endpoint } from '../../iec104/endpoint.js';
import type { Trace } from '../../iec104/trace.js';
import type { Clock } from '../../runtime/clock.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Logger } from '../../runtime/logger.js';
import type { Channel, Measurement, SetpointMessage, TO_BSP, TO_TSO } from '../messages.js';
import { fromWire, type Iec104Settings, toWire } from './settings.js';

export interface TsoSignalsDeps {
  /** With the transport as the TSO sees it. */
  readonly settings: Iec104Settings;
  readonly sampleMsAt: (tMs: number) => number;
  readonly trace?: Trace;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** A TSO's real-time signals, as the controlling station of IEC 60870-5-104. */
export class TsoSignals implements Channel<Pick<typeof TO_BSP, 'setpoint'>, Pick<typeof TO_TSO, 'measurement'>> {
  readonly station: ControllingStation;
  readonly endpoint: Endpoint;
  private readonly values = new Map<number, number | boolean | null>();
  private onMeasurement: (measurement: Measurement) => void = () => {};

  constructor(private readonly deps: TsoSignalsDeps) {
    const { settings, clock, logger } = deps;
    const throttle = new LogThrottle(clock);
    this.station = new ControllingStation({
      ...settings,
      onReadings: (readings, cause) => this.takeReadings(readings, cause),
      onRefusal: ({ type, cause, objects }) => {
        if (throttle.allows('refusal')) logger.warn({ type, cause, objects }, 'the gateway refused an IEC 104 command');
      },
      clock,
    });
    this.endpoint = new Endpoint({ ...deps, transport: settings, application: this.station });
  }

  listen({ measurement }: { measurement: (message: Measurement) => void }): void {
    this.onMeasurement = measurement;
  }

  send(_: 'setpoint', { setpointW }: SetpointMessage): void {
    const { setpoint, watchdog } = this.deps.settings.points;
    const how = { needsSelect: setpoint.needsSelect, needsTime: setpoint.type === TYPE.timedSetpoint };
    this.station.command(setpoint.address, toWire(setpointW, setpoint), how);
    if (watchdog) this.station.command(watchdog.address, 1, { needsSelect: false, needsTime: false });
  }

  private takeReadings(...[readings, cause]: Parameters<ControllingDeps['onReadings']>): void {
    const { settings, sampleMsAt, clock } = this.deps;
    const { pool, delta } = settings.points;
    for (const { address, value } of readings) this.values.set(address, value);
    const lead = pool ?? delta;
    const sample = readings.find(({ address, type }) => address === lead?.address && type === lead.type);
    if (sample === undefined || cause !== CAUSE.spontaneous) return;
    const powerW = (point: typeof pool): number | null => {
      const value = point && this.values.get(point.address);
      const wattsW = point && typeof value === 'number' ? fromWire(value, point) : Number.NaN;
      return Math.abs(wattsW) <= MAX_POWER_W ? wattsW : null;
    };
    const tMs = sample.tMs ?? periodStartMs(clock.nowMs(), sampleMsAt(clock.nowMs()));
    this.onMeasurement({ tMs, poolW: powerW(pool), deltaW: powerW(delta) });
  }
}
