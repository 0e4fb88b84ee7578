import { DAY_MS, HOUR_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';
import type { Session } from '../pool/session.js';

/** A crash loses this much of the charts, and nothing else. */
const SAVE_MS = 5 * MINUTE_MS;
/** A smaller change would not show in a chart. */
const [LEAST_CHANGE_W, LEAST_CHANGE_SHARE] = [150, 0.04];

/** It holds until the connector's next one. The power is null without a car, or without a reading. */
export type PowerPoint = [connectorId: number, tMs: number, powerW: number | null];

/**
 * What each car drew, for its charger's chart. Only changes are kept. Each hour stands by itself, so that old hours are
 * deleted as one range of keys, and a power that a crash left open ends with its hour.
 */
export class PowerHistory {
  private readonly stored: Documents<PowerPoint[]>;
  /** By charger; all of the hour of `notedMs`. */
  private unsaved = new Map<string, PowerPoint[]>();
  private readonly lastW = new Map<Session, number | null>();
  private notedMs = 0;

  constructor(
    private readonly database: Database,
    private readonly keepDays: number,
  ) {
    this.stored = new Documents(database, 'charger-power');
  }

  note(sessions: Iterable<Session>, nowMs: number, staleMs: number): void {
    const hasTurned = (periodMs: number): boolean =>
      periodStartMs(nowMs, periodMs) !== periodStartMs(this.notedMs, periodMs);
    if (hasTurned(SAVE_MS)) this.save();
    if (hasTurned(HOUR_MS)) this.lastW.clear();
    this.notedMs = nowMs;
    for (const session of this.lastW.keys()) {
      if (session.endedMs === null) continue;
      this.add(session, null);
      this.lastW.delete(session);
    }
    for (const session of sessions) {
      const reading = session.repeats.aside?.power ?? session.observed.reading;
      const powerW = reading && nowMs - reading.receivedMs <= staleMs ? Math.round(reading.drawW) : null;
      if (differs(powerW, this.lastW.get(session) ?? null)) this.add(session, powerW);
    }
  }

  stop(): void {
    for (const session of this.lastW.keys()) this.add(session, null);
    this.save();
  }

  /** From the start of the hour of `fromMs`, in order of time. */
  between(chargerId: string, fromMs: number, untilMs: number, nowMs: number): PowerPoint[] {
    const points: PowerPoint[] = [];
    // Just after a start, nothing has been noted yet.
    const notedHourMs = periodStartMs(this.notedMs || nowMs, HOUR_MS);
    const firstMs = periodStartMs(Math.max(fromMs, nowMs - this.keepDays * DAY_MS), HOUR_MS);
    for (let hourMs = firstMs; hourMs < untilMs && hourMs <= notedHourMs; hourMs += HOUR_MS) {
      const prefix = `${timeKey(hourMs)}/${chargerId}/`;
      const own = this.stored.between(prefix, `${prefix}~`).flat();
      if (hourMs === notedHourMs) points.push(...own, ...(this.unsaved.get(chargerId) ?? []));
      else points.push(...own, ...endsOf(own, hourMs + HOUR_MS));
    }
    return points.filter(([, tMs]) => tMs < untilMs);
  }

  private add(session: Session, powerW: number | null): void {
    const point: PowerPoint = [session.connectorId, this.notedMs, powerW];
    if (this.unsaved.get(session.chargerId)?.push(point) === undefined) this.unsaved.set(session.chargerId, [point]);
    this.lastW.set(session, powerW);
  }

  private save(): void {
    const { unsaved, notedMs } = this;
    if (unsaved.size === 0) return;
    const hour = timeKey(periodStartMs(notedMs, HOUR_MS));
    this.unsaved = new Map();
    // A chart is not worth the memory in which writes wait for a failing disk.
    if (this.database.fault !== null) return;
    this.database.eventually(() => {
      this.stored.putAll(Array.from(unsaved, ([id, points]) => [`${hour}/${id}/${timeKey(notedMs)}`, points]));
      this.stored.deleteBefore(timeKey(periodStartMs(notedMs - this.keepDays * DAY_MS, HOUR_MS)));
    });
  }
}

function differs(powerW: number | null, lastW: number | null): boolean {
  if (powerW === null || lastW === null) return powerW !== lastW;
  return Math.abs(powerW - lastW) > Math.max(LEAST_CHANGE_W, LEAST_CHANGE_SHARE * Math.abs(lastW));
}

/** Closes what an hour's points leave open. */
function endsOf(points: readonly PowerPoint[], endMs: number): PowerPoint[] {
  const last = new Map(points.map(([connectorId, , powerW]) => [connectorId, powerW]));
  return [...last].flatMap(([connectorId, powerW]): PowerPoint[] =>
    powerW === null ? [] : [[connectorId, endMs, null]],
  );
}
