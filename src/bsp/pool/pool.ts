import { RULEBOOKS } from '../../../chaincode/rules/rulebook.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Logger } from '../../runtime/logger.js';
import type { ChargerDetails } from '../access/charger-registry.js';
import { nextDepartureMs } from '../access/standing-wish.js';
import type { Command } from '../control/vehicle.js';
import type { ConnectorEvent, ConnectorRef, Edge, EdgeEvent, Needs } from '../edge.js';
import type { GatewaySettings } from '../settings.js';
import { isOverdue, type Standards } from './assess.js';
import { type Charger, type Connector, connectorOf, newCharger, noteProblem, sessionsAt } from './charger.js';
import { applyToCharger } from './charger-events.js';
import { sendCommand, takeOutcome } from './commands.js';
import { Habits } from './habits.js';
import { Intake } from './intake.js';
import { stepsFor } from './learn-steps.js';
import { type Members, Membership } from './membership.js';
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
  readonly settings: GatewaySettings;
  readonly detailsOf: (chargerId: string) => Pick<ChargerDetails, 'standingWish' | 'area' | 'driver'> | undefined;
}

/** Every charger and session that the gateway knows of. It learns of them only through events and wishes. */
export class Pool {
  readonly chargers = new Map<string, Charger>();
  readonly sessions = new Map<string, Session>();
  readonly habits: Habits;
  readonly intake: Intake;
  private readonly trials = new Set<Charger>();
  private readonly storedSessions: Documents<StoredSession>;
  private readonly storedRecords: Documents<TrackRecord>;
  private readonly unsavedSessions = new Set<Session>();
  private readonly unsavedChargers = new Set<Charger>();
  private readonly membership: Membership;

  constructor(
    private readonly parts: PoolParts,
    nowMs: number,
  ) {
    const { dailyWrites } = parts.settings;
    const standards = {
      staleMs: RULEBOOKS.pilot.staleMs,
      dailyWrites,
      restrictedAreas: new Set<string>(),
      isReleased: false,
    };
    this.membership = new Membership(nowMs);
    const onShown = (charger: Charger, problem: string | null, atMs: number): void => {
      this.unsavedChargers.add(charger);
      if (problem !== null) this.report(charger, problem, atMs);
    };
    this.intake = new Intake(
      { membership: this.membership, onShown, chargerOf: ({ chargerId }) => this.charger(chargerId) },
      standards,
    );
    this.habits = new Habits(parts.database, parts.settings.planning.zone);
    this.storedSessions = new Documents(parts.database, 'sessions');
    this.storedRecords = new Documents(parts.database, 'track-records');
    for (const stored of this.storedSessions.all())
      this.attach(sessionFrom(stored, this.connector(stored), nowMs), nowMs);
  }

  apply(event: EdgeEvent, nowMs: number): void {
    const charger = this.charger(event.chargerId);
    if (event.type !== 'metered') for (const session of sessionsAt(charger)) this.intake.unsettle(session);
    const problem =
      'connectorId' in event ? this.applyToConnector(charger, event, nowMs) : applyToCharger(charger, event);
    if (event.type === 'cadence') this.unsavedChargers.add(charger);
    if (problem !== null) this.report(charger, problem, nowMs);
  }

  connector({ chargerId, connectorId }: ConnectorRef): Connector {
    return connectorOf(this.charger(chargerId), connectorId);
  }

  charger(id: string): Charger {
    const known = this.chargers.get(id);
    if (known) return known;
    const charger = newCharger(id, this.storedRecords.get(id) ?? blankRecord());
    this.chargers.set(id, charger);
    return charger;
  }

  sessionOn({ chargerId, connectorId }: ConnectorRef): Session | null {
    return this.upToDate(this.chargers.get(chargerId)?.connectors.get(connectorId)?.session) ?? null;
  }

  /** With its energy counted up to its very last reading. */
  upToDate(session: Session | null | undefined): Session | undefined {
    if (session) this.intake.catchUp(session);
    return session ?? undefined;
  }

  /** On disk when it returns. */
  setWish(session: Session, wish: Wish, nowMs: number, isStanding = false): void {
    this.intake.unsettle(session);
    const before = session.promised.permitted;
    const permitted = before ?? (wish.permission ? { atMs: nowMs, drawW: session.observed.reading?.drawW ?? 0 } : null);
    const promised = { wish, isStanding, permitted };
    this.storedSessions.put(session.id, { ...storedFormOf(session), ...promised });
    if (permitted !== before) this.membership.admit(session.expected, nowMs);
    session.promised = promised;
    const expectation = this.habits.expect(session);
    const afresh = { expectation, urgency: 'none', consideredMs: 0, scheduleW: null } as const;
    Object.assign(session.expected, afresh satisfies Partial<Expected>);
  }

  /** The sessions that count in the pool at `countedMs`, as they are expected to be at `nowMs`. */
  members(countedMs: number, nowMs: number, staleMs: number): Members {
    const { intake, membership } = this;
    if (staleMs !== intake.standards.staleMs) this.changeStandards({ staleMs });
    for (const member of membership.toLookAt(nowMs)) if (nowMs >= member.dueMs) intake.review(member, nowMs);
    return membership.at(countedMs);
  }

  changeStandards(changes: Partial<Standards>): void {
    this.intake.standards = { ...this.intake.standards, ...changes };
    for (const session of this.sessions.values()) this.intake.unsettle(session);
  }

  send(command: Command<Expected>, edge: Edge, nowMs: number): void {
    const { session } = command.vehicle;
    const charger = this.charger(session.chargerId);
    this.intake.unsettle(session);
    sendCommand(command, charger, edge, nowMs);
    this.unsavedSessions.add(session);
    if (charger.record.writes % WRITES_BETWEEN_SAVES === 1) this.unsavedChargers.add(charger);
  }

  startTrial(session: Session, nowMs: number): void {
    const charger = this.charger(session.chargerId);
    this.intake.unsettle(session);
    charger.trial = new Trial(session, charger, nowMs);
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
    for (const { session } of this.membership
      .at(Number.POSITIVE_INFINITY)
      .active.filter((one) => isOverdue(one, nowMs))) {
      const charger = this.charger(session.chargerId);
      if (charger.protocol !== null) continue;
      this.end(this.connector(session), nowMs);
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
    switch (event.type) {
      case 'metered':
        this.intake.meter(connector, event.metered, nowMs);
        return null;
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
    const connector = this.connector(session);
    this.end(connector, nowMs);
    connector.session = session;
    connector.reading = null;
    this.sessions.set(session.id, session);
    session.expected.expectation = this.habits.expect(session);
    if (session.promised.permitted !== null) this.membership.admit(session.expected, 0);
  }

  private started(charger: Charger, connectorId: number, id: string, nowMs: number): void {
    const { standingWish: standing = null, area = null, driver = null } = this.parts.detailsOf(charger.id) ?? {};
    const arrival = { id, chargerId: charger.id, connectorId, pluggedMs: nowMs, areaId: area, driver };
    const session = new Session(arrival, this.connector(arrival), nowMs);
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
    const energyWh =
      needs.energyWh === undefined ? wish.energyWh : Math.round(observed.surelyChargedWh) + needs.energyWh;
    this.setWish(session, { ...wish, energyWh, departureMs: needs.departureMs ?? wish.departureMs }, nowMs, true);
  }

  private end(connector: Connector, nowMs: number): void {
    const { session } = connector;
    if (session === null) return;
    this.intake.unsettle(session);
    this.intake.touch(session);
    session.endedMs = nowMs;
    // A charger that was removed meanwhile leaves nothing behind.
    if (this.parts.detailsOf(session.chargerId)) this.habits.note(session, nowMs);
    connector.session = null;
    this.sessions.delete(session.id);
    if (session.promised.permitted !== null) this.membership.remove(session.expected);
    this.unsavedSessions.delete(session);
    this.unsavedChargers.add(connector.charger);
    this.storedSessions.delete(session.id);
  }
}
