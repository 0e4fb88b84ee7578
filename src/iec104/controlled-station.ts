import type { Clock } from '../runtime/clock.js';
import {
  type Asdu,
  CAUSE,
  EVERY_STATION,
  INVALID,
  type InformationObject,
  ON,
  SELECT,
  TYPE,
  WHOLE_STATION,
} from './asdu.js';
import type { Application, Connection } from './connection.js';
import type { Station } from './settings.js';
import { instantMsOf, wallTimeOf } from './time.js';

const SELECTION_MS = 10_000;
/** A command whose own time is further from now is refused. */
const MAX_COMMAND_AGE_MS = 10_000;
/** So many of the longest type fit in a frame. */
const OBJECTS_A_FRAME = 16;

/** An interrogation is answered without times. */
const UNTIMED: Readonly<Record<number, number>> = {
  [TYPE.timedState]: TYPE.state,
  [TYPE.timedMeasurement]: TYPE.measurement,
};

export interface Reading {
  readonly address: number;
  readonly type: number;
  /** Null is unknown, and goes out as invalid. */
  readonly value: number | boolean | null;
}

const untimed = (reading: Reading): Reading => ({ ...reading, type: UNTIMED[reading.type] ?? reading.type });

/** An address that takes setpoints, with or without a time. */
export interface CommandPoint {
  readonly needsSelect: boolean;
  readonly needsTime: boolean;
  accepts(value: number): boolean;
  execute(value: number): void;
}

export interface ControlledDeps extends Station {
  readonly commands: ReadonlyMap<number, CommandPoint>;
  readonly readings: () => readonly Reading[];
  readonly onRefusal: (why: string) => void;
  readonly clock: Clock;
}

/** The station that is commanded and reports. Of its connections, the one that was started last carries the data. */
export class ControlledStation implements Application {
  readonly isControlling = false;
  /** How far the peer's clock was ahead when it last sent it. The system's time is never set. */
  clockOffsetMs: number | null = null;
  readonly counts = { sent: 0, received: 0 };
  readonly connections = new Set<Connection>();
  private readonly selections = new Map<number, { value: number; untilMs: number }>();

  constructor(private readonly deps: ControlledDeps) {}

  get active(): Connection | undefined {
    return [...this.connections].find(({ isStarted }) => isStarted);
  }

  onOpen(connection: Connection): void {
    this.connections.add(connection);
  }

  onStart(connection: Connection): void {
    for (const other of this.connections) if (other !== connection) other.standBy();
    this.selections.clear();
  }

  onClose(connection: Connection): void {
    this.connections.delete(connection);
  }

  onAsdu(_: Connection, asdu: Asdu): void {
    const { type, cause, station, objects } = asdu;
    this.counts.received += 1;
    const isSetpoint = type === TYPE.setpoint || type === TYPE.timedSetpoint;
    const [object] = objects;
    if (!object || !(isSetpoint || type === TYPE.interrogation || type === TYPE.clock))
      this.refuse(asdu, `type ${type} is unknown`, CAUSE.unknownType);
    else if (asdu.isNegative || !(cause === CAUSE.request || (isSetpoint && cause === CAUSE.cancel)))
      this.refuse(asdu, `cause ${cause} is unknown for type ${type}`, CAUSE.unknownCause);
    else if (station !== this.deps.station && (isSetpoint || station !== EVERY_STATION))
      this.refuse(asdu, `station ${station} is unknown`, CAUSE.unknownStation);
    else if (isSetpoint ? !this.deps.commands.has(object.address) : object.address !== 0)
      this.refuse(asdu, `address ${object.address} is unknown for type ${type}`, CAUSE.unknownAddress);
    else if (objects.length > 1) this.refuse(asdu, 'a command has one object');
    else if (asdu.isTest) this.refuse(asdu, 'a command that is marked as a test is not carried out');
    else if (isSetpoint) this.takeSetpoint(asdu, object);
    else if (type === TYPE.clock) this.takeClock({ ...asdu, station: this.deps.station }, object);
    else this.takeInterrogation({ ...asdu, station: this.deps.station }, object);
  }

  /** Nothing is queued behind a full window, since newer readings will follow. */
  report(readings: readonly Reading[], tMs: number): void {
    if (!this.active?.hasRoom) return;
    const doubles = this.deps.doubleTransmission ? readings.filter(({ type }) => type in UNTIMED).map(untimed) : [];
    this.sendReadings([...doubles, ...readings], { cause: CAUSE.spontaneous }, tMs);
  }

  private takeInterrogation(asdu: Asdu, { qualifier }: InformationObject): void {
    if (qualifier !== WHOLE_STATION) {
      this.refuse(asdu, `there is no group ${qualifier} to interrogate`);
      return;
    }
    const readings = this.deps.readings().map(untimed);
    this.send({ ...asdu, cause: CAUSE.confirmation });
    this.sendReadings(readings, { cause: CAUSE.interrogated, originator: asdu.originator }, this.deps.clock.nowMs());
    this.send({ ...asdu, cause: CAUSE.finished });
  }

  private takeClock(asdu: Asdu, { time }: InformationObject): void {
    const { zone, clock } = this.deps;
    const tMs = time ? instantMsOf(time, zone) : null;
    if (tMs === null) this.refuse(asdu, 'the time is invalid');
    else {
      this.clockOffsetMs = tMs - clock.nowMs();
      this.send({ ...asdu, cause: CAUSE.confirmation });
    }
  }

  private takeSetpoint(asdu: Asdu, object: InformationObject): void {
    const { address, value = Number.NaN, qualifier = 0 } = object;
    const nowMs = this.deps.clock.elapsedMs();
    const point = this.deps.commands.get(address);
    const selection = this.selections.get(address);
    this.selections.delete(address);
    const isSelected = selection !== undefined && nowMs <= selection.untilMs && selection.value === value;
    if (asdu.cause === CAUSE.cancel) this.send({ ...asdu, cause: CAUSE.cancelled, isNegative: !selection });
    else if (!Number.isFinite(value) || !point?.accepts(value)) this.refuse(asdu, `${value} is out of range`);
    else if (!this.isTimely(object, point)) this.refuse(asdu, "the command's time is missing, invalid or not now");
    else if (qualifier & SELECT) {
      this.selections.set(address, { value, untilMs: nowMs + SELECTION_MS });
      this.send({ ...asdu, cause: CAUSE.confirmation });
    } else if (point.needsSelect && !isSelected) this.refuse(asdu, `${value} was not selected first`);
    else {
      this.send({ ...asdu, cause: CAUSE.confirmation });
      if (isSelected) this.send({ ...asdu, cause: CAUSE.finished });
      // Sending may have found the peer at fault.
      if (this.active) point.execute(value);
    }
  }

  private isTimely({ time }: InformationObject, { needsTime }: CommandPoint): boolean {
    if (time === undefined) return !needsTime;
    const tMs = instantMsOf(time, this.deps.zone);
    return tMs !== null && Math.abs(tMs - (this.clockOffsetMs ?? 0) - this.deps.clock.nowMs()) <= MAX_COMMAND_AGE_MS;
  }

  private sendReadings(readings: readonly Reading[], header: Pick<Asdu, 'cause' | 'originator'>, tMs: number): void {
    const { station, zone } = this.deps;
    const time = wallTimeOf(tMs, zone);
    for (const type of new Set(readings.map((reading) => reading.type))) {
      const objects = readings
        .filter((reading) => reading.type === type)
        .map(({ address, value }) => ({
          address,
          value: Number(value),
          qualifier: (value === null ? INVALID : 0) | (value === true ? ON : 0),
          ...(type in UNTIMED && { time }),
        }));
      while (objects.length > 0) this.send({ ...header, type, station, objects: objects.splice(0, OBJECTS_A_FRAME) });
    }
  }

  private refuse(asdu: Asdu, why: string, cause: number = CAUSE.confirmation): void {
    this.deps.onRefusal(why);
    this.send({ ...asdu, cause, isNegative: true });
  }

  private send(asdu: Asdu): void {
    this.counts.sent += 1;
    this.active?.send(asdu);
  }
}
