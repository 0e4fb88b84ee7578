import { isDischarge, PAUSE } from '../control/steps.js';
import type { Command } from '../control/vehicle.js';
import type { ConnectorEvent, Edge, EdgeEvent, EdgeRequest, Needs } from '../edge.js';
import { isOverdue, type Standards } from './assess.js';
import { type Charger, connectorOf, sessionsAt } from './charger.js';
import { applyToCharger } from './charger-events.js';
import { sendCommand, takeCaps, takeOutcome } from './commands.js';
import { noteOffer } from './discharge/battery.js';
import { Lifecycle } from './lifecycle.js';
import type { Members } from './membership.js';
import { stepsFor } from './readings/learn-steps.js';
import { type PoolDeps, Roster } from './roster.js';
import type { Expected, Session } from './session.js';
import { sessionFrom } from './stored-session.js';
import { Trials } from './trials/trials.js';
import { troubleAt } from './trouble.js';
import type { Wish } from './wish.js';

/** A restart may forget this many of a charger's writes. */
const WRITES_BETWEEN_SAVES = 10;

/** The roster in motion. It learns of chargers and sessions only through events and wishes. */
export class Pool extends Roster {
  readonly trials = new Trials(this);
  readonly lifecycle: Lifecycle;

  constructor(deps: PoolDeps, nowMs: number) {
    super(deps, nowMs);
    this.lifecycle = new Lifecycle(this, this.trials, deps.detailsOf);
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
      'connectorId' in event ? this.applyToConnector(charger, event, nowMs) : applyToCharger(charger, event, nowMs);
    if (event.type === 'identified' && this.readPauseProof(charger)) this.trials.reconsider(charger);
    if (event.type === 'cadence' || event.type === 'new-form') this.store.recordLater(charger);
    if (event.type === 'new-form') for (const session of sessionsAt(charger)) this.trials.considerAfresh(session);
    if (event.type === 'limited' && event.outcome === 'rejected') this.store.now(charger);
    if (problem !== null) this.report(charger, problem, nowMs);
  }

  override setWish(session: Session, wish: Wish, nowMs: number, isStanding = false): void {
    super.setWish(session, wish, nowMs, isStanding);
    if (session.promised.permitted !== null) this.trials.consider(session);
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
    // If this pause ends the transaction, also a restarted gateway must know why.
    if (command.level === PAUSE && charger.record.resumesAfterPause !== true) this.store.now(charger, session);
    // And what may have left the battery while it was down.
    if (isDischarge(command.level)) this.store.now(charger, session);
    if (charger.record.writes % WRITES_BETWEEN_SAVES === 1) this.store.recordLater(charger);
  }

  /** What the edge is to be asked: restarts, and other forms of limit. */
  takeRequests(nowMs: number): EdgeRequest[] {
    return [...this.requests.splice(0), ...this.lifecycle.step(nowMs)];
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
        if (session) takeCaps(session, event.caps, nowMs);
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
    noteOffer(observed, needs, nowMs);
    this.store.later(session);
    const { wish, isStanding } = session.promised;
    if (wish === null || !isStanding) return;
    const energyWh =
      needs.energyWh === undefined ? wish.energyWh : Math.max(0, Math.round(observed.surelyChargedWh) + needs.energyWh);
    this.setWish(session, { ...wish, energyWh, departureMs: needs.departureMs ?? wish.departureMs }, nowMs, true);
  }
}
