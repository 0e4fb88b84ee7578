import { z } from 'zod';
import { MAX_POWER_W } from '../../../chaincode/rules/units.js';
import { TYPE } from '../../iec104/asdu.js';
import { type CommandPoint, ControlledStation, type Reading } from '../../iec104/controlled-station.js';
import { Endpoint } from '../../iec104/endpoint.js';
import type { Trace } from '../../iec104/trace.js';
import type { Clock } from '../../runtime/clock.js';
import { messageOf } from '../../runtime/errors.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Logger } from '../../runtime/logger.js';
import type { Measurement, SetpointMessage, SignalChannel } from '../messages.js';
import { HeldSetpoint, type HeldSetpointDeps } from './held-setpoint.js';
import { fromWire, type Iec104Settings, POWER_POINTS, type PowerPoint, toWire } from './settings.js';

/** An interrogation gets a measurement as invalid once it is so many samples old. */
const STALE_SAMPLES = 3;

export const signalsStatusSchema = z.object({
  url: z.string().nullable().describe('Where the gateway listens; null if it dials'),
  connections: z.int(),
  peer: z.string().nullable().describe('Of the connection that carries the data'),
  unheardBecause: z.string().nullable(),
  lastFault: z.string().nullable(),
  sent: z.int(),
  received: z.int(),
  refused: z.object({ stranger: z.int(), protocol: z.int(), command: z.int() }),
  askedW: z.number().describe("The TSO's setpoint, before it is clamped to the bids"),
  clockOffsetMs: z.number().nullable().describe("How far the TSO's clock was ahead when it last sent it"),
});
export type SignalsStatus = z.output<typeof signalsStatusSchema>;

/** What a TSO wants to know beside the measurement. */
export interface PoolState {
  readonly roomUpW: number;
  readonly roomDownW: number;
  readonly isReady: boolean;
}

export interface BspSignalsDeps extends Pick<HeldSetpointDeps, 'sampleMsAt' | 'holdMs'> {
  readonly settings: Iec104Settings;
  readonly poolState: () => PoolState;
  readonly trace?: Trace;
  readonly clock: Clock;
  readonly logger: Logger;
}

/** The BSP's real-time signals, as the controlled station of IEC 60870-5-104. */
export class BspSignals implements SignalChannel {
  private readonly station: ControlledStation;
  private readonly endpoint: Endpoint;
  private readonly held: HeldSetpoint;
  private onSetpoint: (message: SetpointMessage) => void = () => {};
  private last: (Measurement & PoolState) | null = null;
  private watchdogMs = Number.NEGATIVE_INFINITY;
  private refusedCommands = 0;

  constructor(private readonly deps: BspSignalsDeps) {
    const { settings, clock, logger } = deps;
    const throttle = new LogThrottle(clock);
    this.station = new ControlledStation({
      ...settings,
      commands: this.commandPoints(),
      readings: () => this.readings(),
      onRefusal: (why) => {
        const count = ++this.refusedCommands;
        if (throttle.allows('command')) logger.warn({ why, count }, 'refused an IEC 104 command');
      },
      clock,
    });
    this.endpoint = new Endpoint({ ...deps, transport: settings, application: this.station });
    this.held = new HeldSetpoint({
      ...deps,
      isHeard: () => this.unheardBecause() === null,
      onSample: (message) => this.follow(message),
    });
  }

  open(): Promise<void> {
    return this.endpoint.open('--iec104-port');
  }

  close(): Promise<void> {
    this.held.stop();
    return this.endpoint.close();
  }

  listen({ setpoint }: { setpoint: (message: SetpointMessage) => void }): void {
    this.onSetpoint = setpoint;
  }

  send(_: 'measurement', measurement: Measurement): void {
    this.last = { ...measurement, ...this.deps.poolState() };
    this.station.report(this.readings(), measurement.tMs);
  }

  status(): SignalsStatus {
    const { station, endpoint } = this;
    return {
      url: endpoint.url,
      connections: station.connections.size,
      peer: station.active?.peer ?? null,
      unheardBecause: this.unheardBecause(),
      lastFault: endpoint.lastFault,
      ...station.counts,
      refused: { ...endpoint.refused, command: this.refusedCommands },
      askedW: this.held.setpointW,
      clockOffsetMs: station.clockOffsetMs,
    };
  }

  private commandPoints(): Map<number, CommandPoint> {
    const { settings, clock } = this.deps;
    const { setpoint, watchdog, echo } = settings.points;
    const feedWatchdog = (): void => {
      this.watchdogMs = clock.elapsedMs();
    };
    const points = new Map<number, CommandPoint>().set(setpoint.address, {
      needsSelect: setpoint.needsSelect,
      needsTime: setpoint.type === TYPE.timedSetpoint,
      accepts: (value) => Math.abs(fromWire(value, setpoint)) <= MAX_POWER_W,
      execute: (value) => {
        feedWatchdog();
        this.held.take(fromWire(value, setpoint));
        if (echo) this.station.report([{ ...echo, value: toWire(this.held.setpointW, echo) }], clock.nowMs());
      },
    });
    if (watchdog)
      points.set(watchdog.address, {
        needsSelect: false,
        needsTime: false,
        accepts: () => true,
        execute: feedWatchdog,
      });
    return points;
  }

  private unheardBecause(): string | null {
    const { settings, clock } = this.deps;
    const { watchdog } = settings.points;
    const { active, connections } = this.station;
    if (connections.size === 0) return 'no connection is open';
    if (!active) return 'the TSO has not started data transfer';
    if (!active.isProven) return 'the TSO has yet to send or acknowledge anything';
    const isOverdue = watchdog && clock.elapsedMs() - this.watchdogMs > 1_000 * watchdog.timeoutS;
    return isOverdue ? `the TSO has not written the watchdog for ${watchdog.timeoutS} s` : null;
  }

  private follow(message: SetpointMessage): void {
    try {
      this.onSetpoint(message);
    } catch (error) {
      this.deps.logger.error({ fault: messageOf(error) }, 'could not act on a setpoint');
    }
  }

  private readings(): Reading[] {
    const { settings, sampleMsAt, clock } = this.deps;
    const { points } = settings;
    const nowMs = clock.nowMs();
    const last = this.last && nowMs - this.last.tMs <= STALE_SAMPLES * sampleMsAt(nowMs) ? this.last : null;
    const { poolW = null, deltaW = null, reference, roomUpW = null, roomDownW = null, isReady = false } = last ?? {};
    const powersW: Record<PowerPoint, number | null> = {
      echo: this.held.setpointW,
      delta: deltaW,
      pool: poolW,
      baseline: poolW === null || deltaW === null ? null : poolW - deltaW,
      baselineAhead: reference?.powerW ?? null,
      roomUp: roomUpW,
      roomDown: roomDownW,
    };
    const powers = POWER_POINTS.flatMap((name) => {
      const [point, powerW] = [points[name], powersW[name]];
      return point ? { ...point, value: powerW === null ? null : toWire(powerW, point) } : [];
    });
    return [...powers, ...(points.ready ? [{ ...points.ready, value: isReady }] : [])];
  }
}
