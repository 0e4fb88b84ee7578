import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';
import { drawAt, PAUSE } from '../control/steps.js';
import type { Command } from '../control/vehicle.js';
import type { ConnectorRef, EdgeEvent, Limit, LimitOutcome, Metered } from '../edge.js';
import { assess } from './assess.js';
import { type Charger, type Connector, type Fitness, fitnessOf, type TrackRecord } from './charger.js';
import { observe } from './observe.js';
import { factsOf, newFacts, type Session, type SessionFacts, sessionFrom } from './session.js';
import type { Wish } from './wish.js';

const RETRY_COMMAND_MS = 30_000;

/** Every charger and session that the gateway knows of. It learns of them only through events and wishes. */
export class Pool {
  readonly chargers = new Map<string, Charger>();
  readonly sessions = new Map<string, Session>();
  private readonly storedSessions: Documents<SessionFacts>;
  private readonly storedRecords: Documents<TrackRecord>;
  private readonly unsavedSessions = new Set<Session>();
  private readonly unsavedChargers = new Set<Charger>();

  constructor(
    database: Database,
    private readonly logger: Logger,
    nowMs: number,
  ) {
    this.storedSessions = new Documents(database, 'sessions');
    this.storedRecords = new Documents(database, 'track-records');
    for (const facts of this.storedSessions.all()) this.attach(sessionFrom(facts, nowMs));
  }

  apply(event: EdgeEvent, nowMs: number): void {
    const charger = this.charger(event.chargerId);
    if (event.type === 'online') charger.protocol = event.protocol;
    else if (event.type === 'offline') charger.protocol = null;
    else if (event.type === 'booted') {
      charger.model = event.model;
      // A reboot may have lost the limit.
      for (const { session } of charger.connectors.values()) if (session?.limit) session.needsResend = true;
    } else {
      const connector = this.connector(event);
      if (event.type === 'state') connector.state = event.state;
      else if (event.type === 'metered') this.metered(charger, connector, event.metered, nowMs);
      else if (event.type === 'started') this.started(connector, event, nowMs);
      else if (event.type === 'stopped') this.end(connector, nowMs);
      else if (connector.session) this.limited(charger, connector.session, event.limit, event.outcome, nowMs);
    }
  }

  sessionOn({ chargerId, connectorId }: ConnectorRef): Session | null {
    return this.chargers.get(chargerId)?.connectors.get(connectorId)?.session ?? null;
  }

  /** On disk when it returns. */
  setWish(session: Session, wish: Wish, nowMs: number): void {
    const permitted =
      session.permitted ?? (wish.permission ? { atMs: nowMs, drawW: session.reading?.drawW ?? 0 } : null);
    this.storedSessions.put(session.id, { ...factsOf(session), wish, permitted });
    Object.assign(session, { wish, permitted, isForced: false });
  }

  /** The sessions that count in the pool at `countedMs`, with their derived fields brought up to `nowMs`. */
  members(countedMs: number, nowMs: number, staleMs: number): Session[] {
    const members: Session[] = [];
    for (const session of this.sessions.values()) {
      assess(session, this.charger(session.chargerId), nowMs, staleMs);
      if (session.permitted !== null && session.permitted.atMs <= countedMs) members.push(session);
    }
    return members;
  }

  /** Notes a command as sent, and gives the limit for the edge. */
  commanded({ vehicle: session, level, untilMs, reason }: Command<Session>, nowMs: number): Limit | null {
    if (level !== (session.limit?.level ?? null) || session.needsResend) {
      session.unseen = { fromW: session.reading?.drawW ?? 0, toW: drawAt(session.steps, level) };
      session.commandedMs = nowMs;
    }
    if (level === PAUSE && session.limit?.level !== PAUSE) session.pauses += 1;
    if (reason === 'setpoint' || reason === 'release') session.isActivated = reason === 'setpoint';
    session.limit = level === null ? null : { level, wattsPerLevel: session.steps.wattsPerLevel, untilMs };
    session.needsResend = false;
    this.unsavedSessions.add(session);
    return session.limit;
  }

  allocate(sessions: readonly Session[], untilMs: number): void {
    for (const session of sessions) session.allocatedUntilMs = Math.max(session.allocatedUntilMs, untilMs);
  }

  /** Stores what has changed since the last call. */
  save(): void {
    for (const session of this.unsavedSessions) this.storedSessions.put(session.id, factsOf(session));
    for (const { id, record } of this.unsavedChargers) this.storedRecords.put(id, record);
    this.unsavedSessions.clear();
    this.unsavedChargers.clear();
  }

  charger(id: string): Charger {
    let charger = this.chargers.get(id);
    if (charger === undefined) {
      const record = this.storedRecords.get(id) ?? { chargerId: id, fitness: 'untested', sinceMs: 0 };
      charger = { id, protocol: null, model: null, record, connectors: new Map() };
      this.chargers.set(id, charger);
    }
    return charger;
  }

  private connector({ chargerId, connectorId }: ConnectorRef): Connector {
    const { connectors } = this.charger(chargerId);
    const connector = connectors.get(connectorId) ?? { id: connectorId, state: null, reading: null, session: null };
    connectors.set(connectorId, connector);
    return connector;
  }

  private attach(session: Session): void {
    const connector = this.connector(session);
    this.end(connector, session.pluggedMs);
    connector.session = session;
    connector.reading = null;
    this.sessions.set(session.id, session);
  }

  private started(connector: Connector, event: ConnectorRef & { sessionId: string }, nowMs: number): void {
    if (connector.session?.id === event.sessionId) return;
    const session = sessionFrom(newFacts(event.sessionId, event, nowMs), nowMs);
    this.attach(session);
    this.unsavedSessions.add(session);
  }

  private end(connector: Connector, nowMs: number): void {
    const { session } = connector;
    if (session === null) return;
    session.endedMs = nowMs;
    connector.session = null;
    this.sessions.delete(session.id);
    this.unsavedSessions.delete(session);
    this.storedSessions.delete(session.id);
  }

  private metered(charger: Charger, connector: Connector, metered: Metered, nowMs: number): void {
    connector.reading = metered.power ?? connector.reading;
    const shown = connector.session && observe(connector.session, metered, nowMs);
    if (shown) this.judge(charger, shown, nowMs);
  }

  private limited(charger: Charger, session: Session, limit: Limit | null, outcome: LimitOutcome, nowMs: number): void {
    if (outcome === 'accepted') {
      session.acceptedLimit = limit;
      return;
    }
    this.logger.info({ chargerId: charger.id, level: limit?.level ?? null, outcome }, 'a limit was not taken');
    session.quietUntilMs = nowMs + RETRY_COMMAND_MS;
    session.unseen = null;
    // An unanswered command may or may not be in force, so it is sent again; a rejected one is not in force.
    if (outcome === 'unanswered') session.needsResend = true;
    else session.limit = session.acceptedLimit;
    if (outcome === 'rejected' && limit !== null) this.judge(charger, 'ignores', nowMs);
  }

  private judge(charger: Charger, fitness: Fitness, nowMs: number): void {
    const before = fitnessOf(charger, nowMs);
    if (fitness === before || before === 'ignores') return;
    charger.record = { chargerId: charger.id, fitness, sinceMs: nowMs };
    this.unsavedChargers.add(charger);
    if (fitness === 'ignores') this.logger.warn({ chargerId: charger.id }, 'a charger does not follow limits');
  }
}
