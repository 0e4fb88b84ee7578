import type { Repeats } from './repeats.js';
import { type Arrival, type Commanded, type Observed, type Promised, Session } from './session.js';

/** The part of a session that is taken up again after a restart. */
export interface StoredSession
  extends Arrival,
    Promised,
    Partial<Later>,
    Pick<Observed, 'deliveredWh' | 'chargedWh' | 'surelyChargedWh' | 'register' | 'steps' | 'knowsPhases' | 'peakW'>,
    Pick<Commanded, 'limit' | 'pauses' | 'wakeUps' | 'isActivated'> {
  readonly isResuming: boolean;
  readonly allocatedUntilMs: number;
  readonly earlierAllocationMs: number;
}

/** What sessions from format 1 lack. */
type Later = Pick<Session, 'transactionId' | 'isRefused' | 'interruption'> &
  Pick<Observed, 'freeW' | 'opening' | 'openedMs' | 'needs'> &
  Pick<Commanded, 'hasLimited' | 'lifted'>;

export function storedFormOf(session: Session): StoredSession {
  const { id, chargerId, connectorId, pluggedMs, areaId, driver, promised, observed, commanded, allocation } = session;
  const { deliveredWh, chargedWh, surelyChargedWh, register, steps, knowsPhases, peakW } = observed;
  const { limit, pauses, wakeUps, isActivated, wake } = commanded;
  return {
    id,
    chargerId,
    connectorId,
    pluggedMs,
    areaId,
    driver,
    wish: promised.wish,
    isStanding: promised.isStanding,
    permitted: promised.permitted,
    deliveredWh,
    chargedWh,
    surelyChargedWh,
    register,
    steps,
    knowsPhases,
    peakW,
    limit,
    pauses,
    wakeUps,
    isActivated,
    isResuming: wake === 'resuming' || wake === 'asleep',
    allocatedUntilMs: allocation.untilMs,
    earlierAllocationMs: allocation.earlierMs,
    transactionId: session.transactionId,
    isRefused: session.isRefused,
    interruption: session.interruption,
    freeW: observed.freeW,
    needs: observed.needs,
    opening: observed.opening,
    openedMs: observed.openedMs,
    hasLimited: commanded.hasLimited,
    lifted: commanded.lifted,
  };
}

export function sessionFrom(stored: StoredSession, repeats: Repeats, nowMs: number): Session {
  const { wish, isStanding, permitted, deliveredWh, chargedWh, surelyChargedWh, register, steps, knowsPhases, peakW } =
    stored;
  const { limit, pauses, wakeUps, isActivated } = stored;
  const session = new Session(stored, repeats, nowMs);
  const { freeW = peakW, opening = null, openedMs = stored.pluggedMs, hasLimited = limit !== null } = stored;
  session.promised = { wish, isStanding, permitted };
  session.transactionId = stored.transactionId ?? stored.id;
  session.isRefused = stored.isRefused ?? false;
  session.interruption = stored.interruption ?? null;
  Object.assign(session.observed, { freeW, opening, openedMs, needs: stored.needs ?? null });
  session.allocation = { untilMs: stored.allocatedUntilMs, earlierMs: stored.earlierAllocationMs };
  Object.assign(session.observed, { deliveredWh, chargedWh, surelyChargedWh, register, steps, knowsPhases, peakW });
  session.observed.rating = peakW > 0 ? 'rated' : 'waiting';
  Object.assign(session.commanded, {
    limit,
    acceptedLimit: limit,
    pauses,
    wakeUps,
    isActivated,
    wake: stored.isResuming ? 'resuming' : 'awake',
    // A command may have gone out after the session was last stored.
    needsResend: permitted !== null || hasLimited,
    hasLimited: permitted !== null || hasLimited,
    lifted: stored.lifted ?? null,
  } satisfies Partial<Commanded>);
  return session;
}
