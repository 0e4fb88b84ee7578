import { RULEBOOKS } from '../../../chaincode/rules/rulebook.js';
import type { Database } from '../../runtime/database.js';
import type { Logger } from '../../runtime/logger.js';
import type { ChargerDetails } from '../access/charger-registry.js';
import { PAUSE } from '../control/steps.js';
import type { ConnectorRef, EdgeRequest } from '../edge.js';
import { addEndedSession, UNLISTED } from '../recording/ended-sessions.js';
import type { GatewaySettings } from '../settings.js';
import { type Charger, type Connector, connectorOf, newCharger, noteProblem, sessionsAt } from './charger.js';
import { Habits } from './habits.js';
import { Membership } from './membership.js';
import { PoolStore } from './pool-store.js';
import { Intake } from './readings/intake.js';
import type { Expected, Session } from './session.js';
import { PauseProofs } from './trials/pause-proofs.js';
import type { Wish } from './wish.js';

const PROOF_WITHDRAWN =
  'failed a pause, so no charger of its model that has a back office is paused until one passes the test again';

export interface PoolDeps {
  readonly database: Database;
  readonly logger: Logger;
  readonly settings: GatewaySettings;
  readonly detailsOf: (
    chargerId: string,
  ) => Pick<ChargerDetails, 'standingWish' | 'area' | 'driver' | 'exportLimitW'> | undefined;
}

/** Every charger and session that the gateway knows of, and the lists that each must be on. */
export class Roster {
  readonly chargers = new Map<string, Charger>();
  readonly sessions = new Map<string, Session>();
  readonly habits: Habits;
  readonly intake: Intake;
  readonly store: PoolStore;
  protected readonly membership: Membership;
  private readonly pauseProofs: PauseProofs;
  /** For the edge. */
  protected readonly requests: EdgeRequest[] = [];

  constructor(
    private readonly deps: PoolDeps,
    nowMs: number,
  ) {
    const { dailyWrites } = deps.settings;
    const standards = {
      staleMs: RULEBOOKS.pilot.staleMs,
      dailyWrites,
      restrictedAreas: new Set<string>(),
      isReleased: false,
    };
    this.membership = new Membership(nowMs);
    const onShown = (charger: Charger, problem: string | null, atMs: number): void => {
      const { followsLimits, resumesAfterPause, discharges } = charger.record;
      if ([followsLimits, resumesAfterPause, discharges].includes(false)) this.store.now(charger);
      else this.store.recordLater(charger);
      this.passOnFault(charger);
      if (problem !== null) this.report(charger, problem, atMs);
    };
    this.intake = new Intake(
      {
        membership: this.membership,
        onShown,
        onSleep: (charger, atMs) => this.disprovePauses(charger, atMs),
        chargerOf: ({ chargerId }) => this.charger(chargerId),
      },
      standards,
    );
    this.habits = new Habits(deps.database, deps.settings.planning.zone);
    this.store = new PoolStore(deps.database);
    this.pauseProofs = new PauseProofs(deps.database);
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

  setWish(session: Session, wish: Wish, nowMs: number, isStanding = false): void {
    this.intake.unsettle(session);
    const before = session.promised.permitted;
    const permitted = before ?? (wish.permission ? { atMs: nowMs, drawW: session.observed.reading?.drawW ?? 0 } : null);
    const promised = { wish, isStanding, permitted };
    this.store.putPromise(session, promised);
    if (permitted !== before) this.membership.admit(session.expected, nowMs);
    session.promised = promised;
    const expectation = this.habits.expect(session);
    const afresh = { expectation, urgency: 'none', consideredMs: 0, scheduleW: null } as const;
    Object.assign(session.expected, afresh satisfies Partial<Expected>);
  }

  passOnFault(charger: Charger): void {
    if (charger.fault !== null) this.requests.push({ type: 'next-form', chargerId: charger.id, fault: charger.fault });
    charger.fault = null;
  }

  report(charger: Charger, problem: string, nowMs: number): void {
    if (noteProblem(charger, problem, nowMs))
      this.deps.logger.warn({ chargerId: charger.id, problem }, 'a charger has a problem');
  }

  /** For every charger of its model. Gives those that may be paused from now on. */
  provePauses({ id, model }: Charger, nowMs: number): Charger[] {
    this.pauseProofs.add(model, id, nowMs);
    return [...this.chargers.values()].filter((charger) => this.readPauseProof(charger));
  }

  /** For every charger of its model. */
  disprovePauses(failed: Charger, nowMs: number): void {
    if (!this.pauseProofs.delete(failed.model)) return;
    const barred = [...this.chargers.values()].filter((charger) => this.readPauseProof(charger));
    if (barred.length > 0) this.report(failed, PROOF_WITHDRAWN, nowMs);
  }

  /** Whether that has changed. */
  protected readPauseProof(charger: Charger): boolean {
    const lacksProof = charger.traits.pauseNeedsProof === true && !this.pauseProofs.has(charger.model);
    if (lacksProof === charger.lacksPauseProof) return false;
    charger.lacksPauseProof = lacksProof;
    // Without `unsettle`, which would take in a reading while another is being taken in.
    for (const { expected } of sessionsAt(charger)) {
      Object.assign(expected, { scheduleW: null, validUntilMs: 0, dueMs: 0 } satisfies Partial<Expected>);
      if (lacksProof && expected.planLevel === PAUSE) expected.planLevel = expected.steps.floorLevel;
    }
    return true;
  }

  readExportLimit(charger: Charger): void {
    charger.exportLimitW = this.deps.detailsOf(charger.id)?.exportLimitW ?? 0;
  }

  attach(session: Session): void {
    const connector = this.connector(session);
    this.readExportLimit(connector.charger);
    // Until the planner has given it a share of its area's.
    const { areas, elsewhere } = this.deps.settings.planning;
    const area = Object.hasOwn(areas, session.areaId ?? '') ? areas[session.areaId ?? ''] : elsewhere;
    if (area?.exportLimitW !== null) session.expected.dischargeCeilingW = 0;
    connector.session = session;
    connector.reading = null;
    this.sessions.set(session.id, session);
    session.expected.expectation = this.habits.expect(session);
    if (session.promised.permitted !== null) this.membership.admit(session.expected, 0);
  }

  detach(session: Session, endedMs: number): void {
    const connector = this.connector(session);
    this.intake.unsettle(session);
    this.intake.touch(session);
    session.endedMs = endedMs;
    // A charger that was removed meanwhile leaves nothing behind.
    if (this.deps.detailsOf(session.chargerId)) this.habits.note(session, endedMs);
    connector.session = null;
    this.sessions.delete(session.id);
    if (session.promised.permitted !== null) this.membership.remove(session.expected);
    else this.noteUnlisted(session, endedMs);
    this.store.recordLater(connector.charger);
    this.store.remove(session);
  }

  /** The recorder notes the end of every other session. */
  private noteUnlisted({ id, chargerId, connectorId, driver, pluggedMs, observed }: Session, leftMs: number): void {
    const { database } = this.deps;
    const place = { driver: driver ?? chargerId, chargerId, connectorId, pluggedMs, leftMs };
    const energyWh = Math.floor(observed.deliveredWh);
    database.eventually(() =>
      addEndedSession(database, { pseudonym: `${id}/${pluggedMs}`, asset: UNLISTED, ...place, energyWh }),
    );
  }
}
