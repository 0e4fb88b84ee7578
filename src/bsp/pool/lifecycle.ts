import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { nextDeparture } from '../access/standing-wish.js';
import type { ConnectorState, EdgeRequest, Start, Stop } from '../edge.js';
import type { Connector } from './charger.js';
import { forgetLimit } from './commands.js';
import { closeExport } from './discharge/export-meter.js';
import { isTakenUpBy, judgeStop, nextStepOf } from './interruptions.js';
import { closeBill, openBill } from './readings/bill.js';
import { stepsFor } from './readings/learn-steps.js';
import type { PoolDeps, Roster } from './roster.js';
import { Session } from './session.js';
import type { Trials } from './trials/trials.js';
import { wishUnder } from './wish.js';

/** A driver who named no departure, or is late, is told for this long. */
const LEAST_TELLING_MS = 12 * HOUR_MS;

/** Decides when a session begins and ends. It is one car's stay, whatever becomes of its transactions. */
export class Lifecycle {
  private readonly interrupted = new Set<Session>();

  constructor(
    private readonly roster: Roster,
    private readonly trials: Trials,
    private readonly detailsOf: PoolDeps['detailsOf'],
  ) {}

  restore(session: Session): void {
    this.roster.attach(session);
    if (session.interruption) this.interrupted.add(session);
    if (session.commanded.hasLimited) this.trials.consider(session);
  }

  started(connector: Connector, start: Start, nowMs: number): void {
    const { session } = connector;
    this.stopTelling(connector);
    if (session?.transactionId === start.sessionId) {
      session.isRefused = start.isRefused ?? session.isRefused;
      if (session.interruption) this.resume(session, connector);
    } else if (
      session?.interruption &&
      !hasChangedHands(session, connector) &&
      isTakenUpBy(session.interruption, start)
    ) {
      session.transactionId = start.sessionId;
      openBill(session.observed, start.registerWh, nowMs);
      if (session.interruption.isByPause) this.distrustPauses(connector, nowMs);
      this.resume(session, connector);
    } else {
      this.end(connector, nowMs);
      this.begin(connector, start, nowMs);
    }
  }

  stopped(connector: Connector, stop: Stop, nowMs: number): void {
    const { session, charger } = connector;
    // Without an id it only says that no transaction runs, which an interrupted session knows.
    if (session === null || (session.interruption && stop.sessionId === '')) return;
    closeExport(session.observed, stop.exportRegisterWh, nowMs);
    closeBill(session.observed, stop.registerWh, nowMs);
    const { mayGoOn, ...interruption } = judgeStop(session, stop, connector, nowMs);
    session.interruption = interruption;
    if (!mayGoOn) {
      // Whose stop it was cannot be told, and a second try could strand a second car.
      if (stop.cause === 'local' && interruption.isSuspect && charger.record.resumesAfterPause === null) {
        charger.record.resumesAfterPause = false;
        this.roster.disprovePauses(charger, nowMs);
      }
      this.end(connector, nowMs);
      return;
    }
    forgetLimit(session, nowMs);
    this.interrupted.add(session);
    if (interruption.isSuspect || interruption.isByPause) this.roster.store.now(charger, session);
  }

  changedState(connector: Connector, state: ConnectorState, nowMs: number): void {
    connector.state = state;
    if (state === 'charging' && connector.reading?.source === 'status') connector.reading = null;
    if (state !== 'available') return;
    this.stopTelling(connector);
    const { session } = connector;
    if (session?.interruption && !session.interruption.isVacated) this.end(connector, nowMs);
    // The stop may have come just as the gateway died, or after the backup that it was restored from.
    else if (session && !session.interruption)
      this.stopped(connector, { sessionId: '', cause: 'unexplained', isInferred: true }, nowMs);
  }

  /** The restarts that are due. */
  step(nowMs: number): EdgeRequest[] {
    const requests: EdgeRequest[] = [];
    for (const session of this.interrupted) {
      const connector = this.roster.connector(session);
      const isOnline = connector.charger.protocol !== null && connector.state !== null;
      const step = session.interruption && nextStepOf(session.interruption, isOnline, nowMs);
      if (step?.type === 'end') this.end(connector, nowMs);
      if (step?.type !== 'restart') continue;
      session.interruption = step.next;
      this.distrustPauses(connector, nowMs);
      if (hasChangedHands(session, connector)) this.end(connector, nowMs);
      // A restart would open a new bill at the back office. The session waits for its driver instead.
      else if (!session.isRelayed)
        requests.push({ type: 'restart', chargerId: session.chargerId, connectorId: session.connectorId });
    }
    return requests;
  }

  end(connector: Connector, nowMs: number): void {
    const { session, charger, id, state } = connector;
    if (session === null) return;
    this.interrupted.delete(session);
    this.trials.forget(session);
    this.roster.detach(session, session.interruption?.sinceMs ?? nowMs);
    if (!session.interruption?.isSuspect || state === 'available') return;
    charger.record.cutShortUntilMs[id] = Math.max(session.promised.wish?.departureMs ?? 0, nowMs + LEAST_TELLING_MS);
    this.roster.store.now(charger);
  }

  private begin(connector: Connector, { sessionId: id, registerWh, isRefused = false }: Start, nowMs: number): void {
    const { charger } = connector;
    const { standingWish: standing = null, area = null, driver = null } = this.detailsOf(charger.id) ?? {};
    const arrival = { id, chargerId: charger.id, connectorId: connector.id, pluggedMs: nowMs, areaId: area, driver };
    const session = new Session({ ...arrival, isRelayed: charger.traits.isRelayed }, connector, nowMs);
    session.isRefused = isRefused;
    session.observed.steps = stepsFor(session.observed.steps, charger.traits);
    openBill(session.observed, registerWh, nowMs);
    this.stopTelling(connector);
    this.roster.attach(session);
    this.roster.store.later(session);
    if (standing) this.roster.setWish(session, wishUnder(standing, nextDeparture(standing, nowMs)), nowMs, true);
  }

  private resume(session: Session, { charger }: Connector): void {
    session.interruption = null;
    this.interrupted.delete(session);
    this.roster.store.now(charger, session);
  }

  private distrustPauses({ charger }: Connector, nowMs: number): void {
    if (charger.record.pauseEndsTransaction) return;
    const remedy = charger.traits.isRelayed ? 'its driver must start it again, and it is' : 'it is restarted, and';
    Object.assign(charger.record, { pauseEndsTransaction: true, resumesAfterPause: false });
    this.roster.report(charger, `ended its transaction when it was paused; ${remedy} never paused again`, nowMs);
    this.roster.disprovePauses(charger, nowMs);
    this.roster.store.now(charger);
  }

  private stopTelling({ charger, id }: Connector): void {
    if (charger.record.cutShortUntilMs[id] === undefined) return;
    delete charger.record.cutShortUntilMs[id];
    this.roster.store.now(charger);
  }
}

/** The charger has been given a back office, or has lost it, so that its next transaction is on another's bill. */
function hasChangedHands({ isRelayed }: Session, { charger }: Connector): boolean {
  return isRelayed !== (charger.traits.isRelayed ?? false);
}
