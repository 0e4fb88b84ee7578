import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import { HISTORY_MS } from '../planning/history.js';
import type { PastSession } from '../planning/past-session.js';

/** For sessions that teach only about the fleet. No charger has this id. */
export const NO_CHARGER = '';
const MOST_A_CHARGER = 200;
const COLLECTION = 'habits';

/** A list and not an object, since a large fleet's are all read at each start. */
type Row = readonly [
  pluggedMs: number,
  leftMs: number,
  statedDepartureMs: number,
  wishedWh: number,
  isStanding: number,
  takenWh: number | null,
  wasFull: number,
  floorW: number,
  fullW: number,
];

/** Each charger's ended sessions, oldest first, on disk. */
export class PastSessions {
  private readonly stored: Documents<readonly Row[]>;

  constructor(private readonly database: Database) {
    this.stored = new Documents(database, COLLECTION);
  }

  of(chargerId: string): PastSession[] {
    return (this.stored.get(chargerId) ?? []).map(sessionOf);
  }

  all(): PastSession[] {
    return this.stored.all().flatMap((rows) => rows.map(sessionOf));
  }

  add(chargerId: string, session: PastSession): void {
    const recent = (this.stored.get(chargerId) ?? []).filter(([, leftMs]) => leftMs > session.leftMs - HISTORY_MS);
    this.database.eventually(() => this.stored.put(chargerId, [...recent, rowOf(session)].slice(-MOST_A_CHARGER)));
  }

  replace(pasts: readonly (readonly [chargerId: string, sessions: readonly PastSession[]])[]): void {
    this.stored.putAll(pasts.filter(([, { length }]) => length > 0).map(([id, sessions]) => [id, sessions.map(rowOf)]));
  }

  forget(chargerId: string): void {
    this.stored.delete(chargerId);
  }

  /** Those of chargers that have had no session for too long; the others lose their old ones with each new one. */
  forgetIdle(nowMs: number): void {
    const sql = `DELETE FROM documents WHERE collection = ? AND json ->> '$[#-1][1]' < ?`;
    this.database.run(sql, COLLECTION, nowMs - HISTORY_MS);
  }
}

function rowOf(past: PastSession): Row {
  const { pluggedMs, leftMs, statedDepartureMs, wishedWh, isStanding, takenWh, wasFull, floorW, fullW } = past;
  return [pluggedMs, leftMs, statedDepartureMs, wishedWh, Number(isStanding), takenWh, Number(wasFull), floorW, fullW];
}

function sessionOf(row: Row): PastSession {
  const [pluggedMs, leftMs, statedDepartureMs, wishedWh, standing, takenWh, full, floorW, fullW] = row;
  const [isStanding, wasFull] = [standing === 1, full === 1];
  return { pluggedMs, leftMs, statedDepartureMs, wishedWh, isStanding, takenWh, wasFull, floorW, fullW };
}
