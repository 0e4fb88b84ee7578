import { RULEBOOKS } from '../../../chaincode/rules/rulebook.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';
import type { ChargerDetails } from '../access/charger-registry.js';
import { nextDepartureMs } from '../access/standing-wish.js';
import type { Command } from '../control/vehicle.js';
import type { ConnectorEvent, ConnectorRef, Edge, EdgeEvent, Metered, Needs } from '../edge.js';
import { assess, isOverdue, isSteady, type Standards } from './assess.js';
import { type Charger, type Connector, connectorOf, newCharger, noteProblem } from './charger.js';
import { applyToCharger } from './charger-events.js';
import { sendCommand, takeOutcome } from './commands.js';
import { stepsFor } from './learn-steps.js';
import { MemberList } from './member-list.js';
import { observe } from './observe.js';
import { PastSessions } from './past-sessions.js';
import { type Expected, Session } from './session.js';
import { type StoredSession, sessionFrom, storedFormOf } from './stored-session.js';
import { blankRecord, type TrackRecord } from './track-record.js';
import { Trial } from './trial.js';
import type { Wish } from './wish.js';

/** A restart may forget this many of a charger's writes. */
const WRITES_BETWEEN_SAVES = 10;

export interface PoolParts {
  readonly database: Database;
  readonly logger: Logger;
  /** Limits a day for each charger. */
  readonly dailyWrites: number;
  readonly detailsOf: (chargerId: string) => Pick<ChargerDetails, 'standingWish' | 'area' | 'driver'> | undefined;
}

/** Every charger and session that the gateway knows of. It learns of them only through events and wishes. */
export class Pool {
  readonly chargers = new Map<string, Charger>();
  readonly sessions = new Map<string, Session>();
  readonly past: PastSessions;
  private readonly trials = new Set<Charger>();
  private readonly storedSessions: Documents<StoredSession>;
  private readonly storedRecords: Documents<TrackRecord>;
  private readonly unsavedSessions = new Set<Session>();
  private readonly unsavedChargers = new Set<Charger>();
  private readonly permitted = new MemberList();
  private touched = new Set<Session>();
  private lastPermittedMs: number;
  private standards: Standards;

  constructor(
    private readonly parts: PoolParts,
    nowMs: number,
  ) {
    this.lastPermittedMs = nowMs;
    const { staleMs } = RULEBOOKS.pilot;
    this.standards = { staleMs, dailyWrites: parts.dailyWrites, restrictedAreas: new Set(), isReleased: false };
    this.past = new PastSessions(parts.database);
    this.storedSessions = new Documents(parts.database, 'sessions');
    this.storedRecords = new Documents(parts.database, 'track-records');
    for (const stored of this.storedSessions.all()) this.attach(sessionFrom(stored, nowMs), nowMs);
  }

  apply(event: EdgeEvent, nowMs: number): void {
    const charger = this.charger(event.chargerId);
    const problem =
      'connectorId' in event ? this.applyToConnector(charger, event, nowMs) : applyToCharger(charger, event);
    if (event.type === 'cadence') this.unsavedChargers.add(charger);
    if (problem !== null) this.report(charger, problem, nowMs);
  }

  /** Applies one connector's `metered` events without looking it up each time, which costs as much as all the rest. */
  meterOf({ chargerId, connectorId }: ConnectorRef): (metered: Metered, nowMs: number) => void {
    const charger = this.charger(chargerId);
    const connector = connectorOf(charger, connectorId);
    return (metered, nowMs) => {
      const problem = this.metered(charger, connector, metered, nowMs);
      if (problem !== null) this.report(charger, problem, nowMs);
    };
  }

  charger(id: string): Charger {
    const known = this.chargers.get(id);
    if (known) return known;
    const charger = newCharger(id, this.storedRecords.get(id) ?? blankRecord());
    this.chargers.set(id, charger);
    return charger;
  }

  sessionOn({ chargerId, connectorId }: ConnectorRef): Session | null {
    return this.chargers.get(chargerId)?.connectors.get(connectorId)?.session ?? null;
  }

  /** On disk when it returns. */
  setWish(session: Session, wish: Wish, nowMs: number, isStanding = false): void {
    const before = session.promised.permitted;
    const permitted = before ?? (wish.permission ? { atMs: nowMs, drawW: session.observed.reading?.drawW ?? 0 } : null);
    const promised = { wish, isStanding, permitted };
    this.storedSessions.put(session.id, { ...storedFormOf(session), ...promised });
    if (permitted !== before) {
      this.permitted.add(session.expected);
      this.lastPermittedMs = Math.max(this.lastPermittedMs, nowMs);
    }
    session.promised = promised;
    Object.assign(session.expected, { isForced: false, scheduleW: null, validUntilMs: 0 });
  }

  /** The sessions that count in the pool at `countedMs`, as they are expected to be at `nowMs`. */
  members(countedMs: number, nowMs: number, staleMs: number): readonly Expected[] {
    if (staleMs !== this.standards.staleMs) this.changeStandards({ staleMs });
    const members = this.permitted.current();
    for (const member of members) if (nowMs >= member.validUntilMs) this.reassess(member.session, nowMs);
    if (this.lastPermittedMs <= countedMs) return members;
    return members.filter(({ session }) => (session.promised.permitted?.atMs ?? 0) <= countedMs);
  }

  changeStandards(changes: Partial<Standards>): void {
    this.standards = { ...this.standards, ...changes };
    for (const session of this.sessions.values()) session.expected.validUntilMs = 0;
  }

  reassess(session: Session, nowMs: number): void {
    assess(session, this.charger(session.chargerId), nowMs, this.standards);
    this.touch(session);
  }

  /** Notes that the session's reading or status may have changed, or that it has ended. */
  touch(session: Session): void {
    this.touched.add(session);
  }

  /** The sessions that were touched since the last call. */
  takeTouched(): ReadonlySet<Session> {
    const { touched } = this;
    this.touched = new Set();
    return touched;
  }

  send(command: Command<Expected>, edge: Edge, nowMs: number): void {
    const { session } = command.vehicle;
    const charger = this.charger(session.chargerId);
    sendCommand(command, charger, edge, nowMs);
    session.expected.validUntilMs = 0;
    this.unsavedSessions.add(session);
    if (charger.record.writes % WRITES_BETWEEN_SAVES === 1) this.unsavedChargers.add(charger);
  }

  startTrial(session: Session, nowMs: number): void {
    const charger = this.charger(session.chargerId);
    charger.trial = new Trial(session, charger, nowMs);
    session.expected.validUntilMs = 0;
    this.trials.add(charger);
  }

  /** The commands that running trials need now. */
  stepTrials(nowMs: number): Command<Expected>[] {
    return [...this.trials].flatMap((charger) => {
      const command = charger.trial?.step(nowMs);
      if (!charger.trial?.session) this.trials.delete(charger);
      return command?.vehicle.session.endedMs === null ? [command] : [];
    });
  }

  /** Counts on these sessions, and no others, for the bids of one ISP. */
  allocate(members: readonly Expected[], ispStartMs: number, ispMs: number): void {
    const untilMs = ispStartMs + ispMs;
    for (const session of this.sessions.values()) {
      const { earlierMs } = session.allocation;
      if (session.allocation.untilMs === untilMs) session.allocation = { untilMs: earlierMs, earlierMs };
    }
    for (const { session } of members) session.allocation = { untilMs, earlierMs: session.allocation.untilMs };
  }

  /** Ends the sessions of chargers that went away for good. They would count as stale for ever, and spoil the pool's power. */
  endAbandoned(nowMs: number): void {
    for (const { session } of this.permitted.current().filter((one) => isOverdue(one, nowMs))) {
      const charger = this.charger(session.chargerId);
      if (charger.protocol !== null) continue;
      this.end(connectorOf(charger, session.connectorId), nowMs);
      this.report(charger, 'stayed away past the departure, so its session was ended', nowMs);
    }
  }

  /** Stores what has changed. Call it in a database transaction, and `saved` once that commits. */
  save(): void {
    this.storedSessions.putAll([...this.unsavedSessions].map((session) => [session.id, storedFormOf(session)]));
    this.storedRecords.putAll([...this.unsavedChargers].map(({ id, record }) => [id, record]));
  }

  saved(): void {
    this.unsavedSessions.clear();
    this.unsavedChargers.clear();
  }

  private report(charger: Charger, problem: string, nowMs: number): void {
    if (noteProblem(charger, problem, nowMs))
      this.parts.logger.warn({ chargerId: charger.id, problem }, 'a charger has a problem');
  }

  private applyToConnector(charger: Charger, event: ConnectorEvent, nowMs: number): string | null {
    const connector = connectorOf(charger, event.connectorId);
    const { session } = connector;
    if (session && event.type !== 'metered') session.expected.validUntilMs = 0;
    switch (event.type) {
      case 'metered':
        return this.metered(charger, connector, event.metered, nowMs);
      case 'state':
        connector.state = event.state;
        // The stop may have come just as the gateway died, or after the backup that it was restored from.
        if (event.state === 'available') this.end(connector, nowMs);
        if (event.state === 'charging' && connector.reading?.source === 'status') connector.reading = null;
        return null;
      case 'started':
        if (session?.id !== event.sessionId) this.started(charger, event.connectorId, event.sessionId, nowMs);
        return null;
      case 'stopped':
        this.end(connector, nowMs);
        return null;
      case 'needs':
        if (session) this.takeNeeds(charger, session, event.needs, nowMs);
        return null;
      case 'limited':
        return session && takeOutcome(session, charger, event.limit, event.outcome, nowMs);
    }
  }

  private attach(session: Session, nowMs: number): void {
    const connector = connectorOf(this.charger(session.chargerId), session.connectorId);
    this.end(connector, nowMs);
    connector.session = session;
    connector.reading = null;
    this.sessions.set(session.id, session);
    if (session.promised.permitted !== null) this.permitted.add(session.expected);
  }

  private started(charger: Charger, connectorId: number, id: string, nowMs: number): void {
    const { standingWish: standing = null, area = null, driver = null } = this.parts.detailsOf(charger.id) ?? {};
    const arrival = { id, chargerId: charger.id, connectorId, pluggedMs: nowMs, areaId: area, driver };
    const session = new Session(arrival, nowMs);
    session.observed.steps = stepsFor(session.observed.steps, charger.traits);
    this.attach(session, nowMs);
    this.unsavedSessions.add(session);
    if (standing === null) return;
    this.setWish(
      session,
      { permission: true, departureMs: nextDepartureMs(standing, nowMs), energyWh: standing.energyWh, mayPause: true },
      nowMs,
      true,
    );
  }

  /** The vehicle's own word replaces the owner's usual figures, but not what the driver has said, and is no permission. */
  private takeNeeds(charger: Charger, session: Session, needs: Needs, nowMs: number): void {
    const { observed } = session;
    const steps = stepsFor(observed.steps, charger.traits, needs.isDc);
    observed.steps = { ...steps, floorLevel: Math.max(steps.floorLevel, needs.minCurrentA ?? 0) };
    observed.needs = needs;
    observed.socPct = needs.socPct ?? observed.socPct;
    const { wish, isStanding } = session.promised;
    if (wish === null || !isStanding) return;
    const energyWh = needs.energyWh === undefined ? wish.energyWh : Math.round(observed.deliveredWh) + needs.energyWh;
    this.setWish(session, { ...wish, energyWh, departureMs: needs.departureMs ?? wish.departureMs }, nowMs, true);
  }

  private end(connector: Connector, nowMs: number): void {
    const { session } = connector;
    if (session === null) return;
    session.endedMs = nowMs;
    this.touch(session);
    this.past.note(session, nowMs);
    connector.session = null;
    this.sessions.delete(session.id);
    this.permitted.noteEnded();
    this.unsavedSessions.delete(session);
    this.unsavedChargers.add(this.charger(session.chargerId));
    this.storedSessions.delete(session.id);
  }

  private metered(charger: Charger, connector: Connector, metered: Metered, nowMs: number): string | null {
    const { session } = connector;
    connector.reading = metered.power ?? connector.reading;
    if (session === null) return null;
    const { followsLimits } = charger.record;
    const { observed, expected } = session;
    const { steps } = observed;
    const wasSteady = isSteady(session, nowMs);
    const source = observed.reading?.source;
    const problem = observe(session, charger, metered, nowMs);
    if (observed.steps !== steps) expected.scheduleW = null;
    if (metered.power && charger.trial?.session === session) charger.trial.note(metered.power);
    const hasShownMore = problem !== null || followsLimits !== charger.record.followsLimits;
    if (hasShownMore) this.unsavedChargers.add(charger);
    this.touch(session);
    if (
      wasSteady &&
      !hasShownMore &&
      observed.steps === steps &&
      observed.reading &&
      observed.reading.source === source
    )
      expected.expectedW = observed.reading.drawW;
    // Now, while the session is in the processor's cache, and not in the next pass over the pool.
    else assess(session, charger, nowMs, this.standards);
    return problem;
  }
}
