import { type CarReading, NO_CAR, type Reading, type Registers } from '../../../chaincode/community/rules/reading.js';
import { DAY_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Session } from '../../bsp/pool/session.js';
import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';

interface Counted extends Pick<CarReading, 'id' | 'driver'> {
  readonly sessionId: string;
  readonly pluggedMs: number;
  /** The session's own totals, as far as they are in the registers. */
  totals: Registers;
  /** In the open round. */
  drawWh: number;
  endedMs: number | null;
}

interface OpenRound {
  readonly startMs: number;
  readonly start: Registers;
  end: Registers;
  readonly cars: Counted[];
}

export interface AreaMeterDeps {
  readonly database: Database;
  readonly roundMs: number;
  /** Its order's id, and the prepaid account that pays for it. */
  readonly labelOf: (session: Session) => Pick<CarReading, 'id' | 'driver'>;
}

const OPEN = 'open';

/** The area's chargers as one meter. Energy counts in the round in which the gateway learns of it. */
export class AreaMeter {
  private readonly readings: Documents<Reading>;
  private readonly stored: Documents<OpenRound>;
  private open: OpenRound | undefined;
  /** A session that has ended is no longer in the pool, and has its last energy only here. */
  private readonly known = new Map<string, Session>();

  constructor(private readonly deps: AreaMeterDeps) {
    this.readings = new Documents(deps.database, 'community-readings');
    this.stored = new Documents(deps.database, 'community-meter');
    this.open = this.stored.get(OPEN);
  }

  reading(startMs: number): Reading | null {
    return this.readings.get(timeKey(startMs)) ?? null;
  }

  /** `sessions` are those that run in the area, with their energy up to date. */
  count(sessions: readonly Session[], nowMs: number): void {
    const { database, roundMs, labelOf } = this.deps;
    const startMs = periodStartMs(nowMs, roundMs);
    const isFirst = this.open === undefined;
    this.open ??= { startMs, start: NOTHING, end: NOTHING, cars: [] };
    const { open } = this;
    const counted = new Set(open.cars.map(({ sessionId }) => sessionId));
    let mustStore = isFirst;
    for (const session of sessions) {
      this.known.set(session.id, session);
      if (counted.has(session.id)) continue;
      // What a car took before the gateway became a member is not the market's.
      const totals = isFirst ? totalsOf(session) : NOTHING;
      open.cars.push({
        sessionId: session.id,
        pluggedMs: session.pluggedMs,
        id: NO_CAR,
        totals,
        drawWh: 0,
        endedMs: null,
      });
    }
    for (const car of open.cars.filter(({ endedMs }) => endedMs === null)) {
      const session = this.known.get(car.sessionId);
      if (session) {
        const label = labelOf(session);
        Object.assign(car, label, { id: label.id || car.id });
        add(open, car, totalsOf(session));
      }
      if (session?.endedMs === null) continue;
      this.known.delete(car.sessionId);
      [car.endedMs, mustStore] = [session?.endedMs ?? nowMs, true];
    }
    if (startMs <= open.startMs && !mustStore) return;
    database.eventually(() => {
      if (startMs > open.startMs) this.close(open, startMs);
      this.stored.put(OPEN, this.open ?? open);
    });
  }

  private close({ startMs, start, end, cars }: OpenRound, nextMs: number): void {
    const endMs = startMs + this.deps.roundMs;
    const shares = cars
      .filter(({ id, driver }) => id !== NO_CAR || driver !== undefined)
      .map(({ id, driver, drawWh, pluggedMs, endedMs }) => {
        const connectedMs = Math.max(0, Math.round(Math.min(endedMs ?? endMs, endMs) - Math.max(pluggedMs, startMs)));
        return { id, driver, drawWh, connectedMs };
      });
    this.readings.put(timeKey(startMs), { start, end, cars: shares });
    this.readings.deleteBefore(timeKey(startMs - DAY_MS));
    const staying = cars.filter(({ endedMs }) => endedMs === null).map((car) => ({ ...car, drawWh: 0 }));
    this.open = { startMs: nextMs, start: end, end, cars: staying };
  }
}

const NOTHING: Registers = { importWh: 0, exportWh: 0 };

function totalsOf({ observed }: Session): Registers {
  return { importWh: Math.floor(observed.deliveredWh), exportWh: Math.floor(observed.battery?.exportedWh ?? 0) };
}

/** A charger's own register may correct a total downward, and ours must not run back. */
function add(round: OpenRound, car: Counted, totals: Registers): void {
  const importWh = Math.max(0, totals.importWh - car.totals.importWh);
  const exportWh = Math.max(0, totals.exportWh - car.totals.exportWh);
  const raised = (before: Registers): Registers => ({
    importWh: before.importWh + importWh,
    exportWh: before.exportWh + exportWh,
  });
  [round.end, car.totals] = [raised(round.end), raised(car.totals)];
  car.drawWh += importWh - exportWh;
}
