import type { Clock } from '../runtime/clock.js';
import { type Asdu, CAUSE, INVALID, type InformationObject, ON, SELECT, TYPE, WHOLE_STATION } from './asdu.js';
import type { Application, Connection } from './connection.js';
import type { CommandPoint, Reading } from './controlled-station.js';
import type { Station } from './settings.js';
import { instantMsOf, wallTimeOf } from './time.js';

export interface ControllingDeps extends Station {
  /** `tMs` is null for a type without a time. */
  readonly onReadings: (readings: readonly (Reading & { readonly tMs: number | null })[], cause: number) => void;
  readonly onRefusal: (asdu: Asdu) => void;
  readonly clock: Clock;
}

/** The station that commands. It uses its oldest connection, and starts the next when that ends. */
export class ControllingStation implements Application {
  readonly isControlling = true;
  private readonly connections: Connection[] = [];

  constructor(private readonly deps: ControllingDeps) {}

  get active(): Connection | undefined {
    return this.connections.find(({ isStarted }) => isStarted);
  }

  onOpen(connection: Connection): void {
    if (this.connections.push(connection) === 1) connection.start();
  }

  onStart(): void {
    this.request(TYPE.clock, { address: 0, time: wallTimeOf(this.deps.clock.nowMs(), this.deps.zone) });
    this.request(TYPE.interrogation, { address: 0, qualifier: WHOLE_STATION });
  }

  onClose(connection: Connection): void {
    const index = this.connections.indexOf(connection);
    this.connections.splice(index, 1);
    if (index === 0) this.connections[0]?.start();
  }

  onAsdu(_: Connection, asdu: Asdu): void {
    const { station, zone, onReadings, onRefusal } = this.deps;
    const { type, cause, objects } = asdu;
    if (asdu.isNegative || cause >= CAUSE.unknownType) onRefusal(asdu);
    else if (asdu.station !== station) return;
    else if (type === TYPE.setpoint || type === TYPE.timedSetpoint) {
      for (const object of objects)
        if (cause === CAUSE.confirmation && object.qualifier === SELECT)
          this.request(type, { ...object, qualifier: 0 });
    } else if (type < TYPE.setpoint) {
      const readings = objects.map(({ address, value, qualifier = 0, time }) => ({
        address,
        type,
        value: qualifier & INVALID ? null : (value ?? (qualifier & ON) !== 0),
        tMs: time ? instantMsOf(time, zone) : null,
      }));
      onReadings(readings, cause);
    }
  }

  /** Nothing is queued: an old setpoint is worse than none. One that is selected is executed on its confirmation. */
  command(address: number, value: number, how: Pick<CommandPoint, 'needsSelect' | 'needsTime'>): void {
    if (!this.active?.hasRoom) return;
    const object = { address, value, qualifier: how.needsSelect ? SELECT : 0 };
    if (!how.needsTime) this.request(TYPE.setpoint, object);
    else this.request(TYPE.timedSetpoint, { ...object, time: wallTimeOf(this.deps.clock.nowMs(), this.deps.zone) });
  }

  private request(type: number, object: InformationObject): void {
    this.active?.send({ type, cause: CAUSE.request, station: this.deps.station, objects: [object] });
  }
}
