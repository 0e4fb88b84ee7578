import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Charger } from './charger.js';
import type { Promised, Session } from './session.js';
import { type StoredSession, storedFormOf } from './stored-session.js';
import { blankRecord, type TrackRecord } from './trials/track-record.js';

/** Keeps sessions and track records on disk. Most changes wait for the next window; a verdict does not. */
export class PoolStore {
  /** Something is waiting that a crash must not lose. */
  isUrgent = false;
  private readonly sessions: Documents<StoredSession>;
  private readonly records: Documents<TrackRecord>;
  private readonly unsavedSessions = new Set<Session>();
  private readonly unsavedChargers = new Set<Charger>();

  constructor(private readonly database: Database) {
    this.sessions = new Documents(database, 'sessions');
    this.records = new Documents(database, 'track-records');
  }

  allSessions(): StoredSession[] {
    return this.sessions.all();
  }

  recordOf(chargerId: string): TrackRecord {
    return this.records.get(chargerId) ?? blankRecord();
  }

  withCarsCutShort(): string[] {
    const sql = "SELECT key FROM documents WHERE collection = 'track-records' AND json ->> 'cutShortUntilMs' != '{}'";
    return this.database.all<{ key: string }>(sql).map(({ key }) => key);
  }

  later(session: Session): void {
    this.unsavedSessions.add(session);
  }

  recordLater(charger: Charger): void {
    this.unsavedChargers.add(charger);
  }

  /** With the next sample. */
  now(charger: Charger, session?: Session): void {
    this.isUrgent = true;
    this.unsavedChargers.add(charger);
    if (session?.endedMs === null) this.unsavedSessions.add(session);
  }

  /** A driver's own word is on disk when it returns, or the driver hears that it is not. Nobody would repeat a standing one. */
  putPromise(session: Session, promised: Promised): void {
    const put = (): void => this.sessions.put(session.id, { ...storedFormOf(session), ...promised });
    if (promised.isStanding) this.database.eventually(put);
    else put();
  }

  remove(session: Session): void {
    this.unsavedSessions.delete(session);
    this.forget(session.id);
  }

  forget(sessionId: string): void {
    this.database.eventually(() => this.sessions.delete(sessionId));
  }

  /** Call it in a database transaction, and `saved` once that commits. */
  save(): void {
    this.sessions.putAll([...this.unsavedSessions].map((session) => [session.id, storedFormOf(session)]));
    this.records.putAll([...this.unsavedChargers].map(({ id, record }) => [id, record]));
  }

  saved(): void {
    this.isUrgent = false;
    this.unsavedSessions.clear();
    this.unsavedChargers.clear();
  }
}
