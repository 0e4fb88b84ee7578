import { RULEBOOKS } from '../../../chaincode/rules/rulebook.js';
import type { Database } from '../../runtime/database.js';
import type { Logger } from '../../runtime/logger.js';
import type { ChargerDetails } from '../access/charger-registry.js';
import type { Command } from '../control/vehicle.js';
import type { ConnectorEvent, ConnectorRef, Edge, EdgeEvent, EdgeRequest, Needs } from '../edge.js';
import type { GatewaySettings } from '../settings.js';
import { isOverdue, type Standards } from './assess.js';
import { type Charger, type Connector, connectorOf, newCharger, noteProblem, sessionsAt } from './charger.js';
import { applyToCharger } from './charger-events.js';
import { sendCommand, takeOutcome } from './commands.js';
import { Habits } from './habits.js';
import { Intake } from './intake.js';
import { stepsFor } from './learn-steps.js';
import { Lifecycle } from './lifecycle.js';
import { type Members, Membership } from './membership.js';
import { PoolStore } from './pool-store.js';
import type { Expected, Session } from './session.js';
import { sessionFrom } from './stored-session.js';
import { Trials } from './trials.js';
import { troubleAt } from './trouble.js';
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
  readonly store: PoolStore;
  readonly trials = new Trials(this);
  readonly lifecycle: Lifecycle;
  private readonly requests: EdgeRequest[] = [];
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
      const { followsLimits, resumesAfterPause } = charger.record;
      if (followsLimits === false || resumesAfterPause === false) this.store.now(charger);
      else this.store.recordLater(charger);
      this.passOnFault(charger);
      if (problem !== null) this.report(charger, problem, atMs);
    };
    this.intake = new Intake(
      { membership: this.membership, onShown, chargerOf: ({ chargerId }) => this.charger(chargerId) },
      standards,
    );
    this.habits = new Habits(parts.database, parts.settings.planning.zone);
    this.store = new PoolStore(parts.database);
    this.lifecycle = new Lifecycle(this, parts.detailsOf);
    for (const stored of this.store.allSessions()) {
      this.lifecycle.end(this.connector(stored), nowMs);
      this.lifecycle.restore(sessionFrom(stored, this.connector(stored), nowMs));
    }
    // Their alarms stand also while they stay offline.
    for (const chargerId of this.store.withCarsCutShort())
      for (const id of Object.keys(this.charger(chargerId).record.cutShortUntilMs))
        this.connector({ chargerId, connectorId: Number(id) });
  }

  apply(event: EdgeEvent, nowMs: number): void {
    const charger = this.charger(event.chargerId);
    if (event.type !== 'metered') for (const session of sessionsAt(charger)) this.intake.unsettle(session);
    const problem =
      'connectorId' in event ? this.applyToConnector(charger, event, nowMs) : applyToCharger(charger, event);
    if (event.type === 'cadence' || event.type === 'new-form') this.store.recordLater(charger);
    if (event.type === 'new-form') for (const session of sessionsAt(charger)) this.trials.considerAfresh(session);
    if (event.type === 'limited' && event.outcome === 'rejected') this.store.now(charger);
    if (problem !== null) this.report(charger, problem, nowMs);
  }

  connector({ chargerId, connectorId }: ConnectorRef): Connector {
    return connectorOf(this.charger(chargerId), connectorId);
  }

  charger(id: string): Charger {
    const known = this.chargers.get(id);
    if (known) return known;
    const charger = newCharger(id, this.store.recordOf(id));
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
    this.store.putPromise(session, promised);
    if (permitted !== before) this.membership.admit(session.expected, nowMs);
    session.promised = promised;
    if (permitted !== null) this.trials.consider(session);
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
    this.store.later(session);
    if (charger.record.writes % WRITES_BETWEEN_SAVES === 1) this.store.recordLater(charger);
  }

  /** What the edge is to be asked: restarts, and other forms of limit. */
  takeRequests(nowMs: number): EdgeRequest[] {
    return [...this.requests.splice(0), ...this.lifecycle.step(nowMs)];
  }

  passOnFault(charger: Charger): void {
    if (charger.fault !== null) this.requests.push({ type: 'next-form', chargerId: charger.id, fault: charger.fault });
    charger.fault = null;
  }

  /** The cars that are owed energy and do not get it, where we may be the cause. */
  troubles(nowMs: number): { charger: Charger; trouble: string }[] {
    const troubles: { charger: Charger; trouble: string }[] = [];
    for (const charger of this.chargers.values())
      for (const connector of charger.connectors.values()) {
        const trouble = troubleAt(connector, nowMs);
        if (trouble !== null) troubles.push({ charger, trouble });
      }
    return troubles;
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
      this.lifecycle.end(this.connector(session), nowMs);
      this.report(charger, 'stayed away past the departure, so its session was ended', nowMs);
    }
  }

  report(charger: Charger, problem: string, nowMs: number): void {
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
        this.lifecycle.changedState(connector, event.state, nowMs);
        return null;
      case 'started':
        this.lifecycle.started(connector, event, nowMs);
        return null;
      case 'stopped':
        this.lifecycle.stopped(connector, event, nowMs);
        return null;
      case 'caps':
        if (session) session.observed.caps = event.caps;
        return null;
      case 'needs':
        if (session) this.takeNeeds(charger, session, event.needs, nowMs);
        return null;
      case 'limited':
        return session && takeOutcome(session, charger, event.limit, event.outcome, nowMs);
    }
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

  /** For `Lifecycle` alone, as is `detach`. */
  attach(session: Session): void {
    const connector = this.connector(session);
    connector.session = session;
    connector.reading = null;
    this.sessions.set(session.id, session);
    session.expected.expectation = this.habits.expect(session);
    if (session.promised.permitted !== null) this.membership.admit(session.expected, 0);
    if (session.promised.permitted !== null || session.commanded.hasLimited) this.trials.consider(session);
  }

  detach(session: Session, endedMs: number): void {
    const connector = this.connector(session);
    this.intake.unsettle(session);
    this.intake.touch(session);
    session.endedMs = endedMs;
    // A charger that was removed meanwhile leaves nothing behind.
    if (this.parts.detailsOf(session.chargerId)) this.habits.note(session, endedMs);
    connector.session = null;
    this.sessions.delete(session.id);
    if (session.promised.permitted !== null) this.membership.remove(session.expected);
    this.trials.forget(session);
    this.store.recordLater(connector.charger);
    this.store.remove(session);
  }
}
