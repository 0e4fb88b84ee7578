import type { Repeats } from './readings/repeats.js';
import { type Arrival, type Commanded, type Observed, type Promised, Session } from './session.js';

const OF_TRANSACTION = ['transactionId', 'isRefused', 'interruption'] as const;
const PROMISED = ['wish', 'isStanding', 'permitted'] as const;
const OF_ENERGY = ['deliveredWh', 'chargedWh', 'surelyChargedWh', 'register', 'opening', 'openedMs'] as const;
const OF_CAR = ['steps', 'knowsPhases', 'peakW', 'freeW', 'needs', 'battery'] as const;
const COMMANDED = ['limit', 'hasLimited', 'lifted', 'pauses', 'wakeUps', 'isActivated'] as const;
const OBSERVED = [...OF_ENERGY, ...OF_CAR];

/** The part of a session that is taken up again after a restart. */
export interface StoredSession
  extends Arrival,
    Promised,
    Pick<Session, (typeof OF_TRANSACTION)[number]>,
    Pick<Observed, (typeof OBSERVED)[number]>,
    Pick<Commanded, (typeof COMMANDED)[number]> {
  readonly isResuming: boolean;
  readonly allocatedUntilMs: number;
  readonly earlierAllocationMs: number;
}

function pick<From, Name extends keyof From>(from: From, names: readonly Name[]): Pick<From, Name> {
  const picked = {} as Pick<From, Name>;
  for (const name of names) picked[name] = from[name];
  return picked;
}

/** Spelt out, since spreading the parts was most of the cost of writing a window after a setpoint. */
export function storedFormOf(session: Session): StoredSession {
  const { promised, observed, commanded, allocation } = session;
  return {
    id: session.id,
    chargerId: session.chargerId,
    connectorId: session.connectorId,
    pluggedMs: session.pluggedMs,
    areaId: session.areaId,
    driver: session.driver,
    isRelayed: session.isRelayed,
    transactionId: session.transactionId,
    isRefused: session.isRefused,
    interruption: session.interruption,
    wish: promised.wish,
    isStanding: promised.isStanding,
    permitted: promised.permitted,
    deliveredWh: observed.deliveredWh,
    chargedWh: observed.chargedWh,
    surelyChargedWh: observed.surelyChargedWh,
    register: observed.register,
    opening: observed.opening,
    openedMs: observed.openedMs,
    steps: observed.steps,
    knowsPhases: observed.knowsPhases,
    peakW: observed.peakW,
    freeW: observed.freeW,
    needs: observed.needs,
    battery: observed.battery,
    limit: commanded.limit,
    hasLimited: commanded.hasLimited,
    lifted: commanded.lifted,
    pauses: commanded.pauses,
    wakeUps: commanded.wakeUps,
    isActivated: commanded.isActivated,
    isResuming: commanded.wake === 'resuming' || commanded.wake === 'asleep',
    allocatedUntilMs: allocation.untilMs,
    earlierAllocationMs: allocation.earlierMs,
  };
}

export function sessionFrom(stored: StoredSession, repeats: Repeats, nowMs: number): Session {
  const session = Object.assign(new Session(stored, repeats, nowMs), pick(stored, OF_TRANSACTION));
  session.promised = pick(stored, PROMISED);
  session.allocation = { untilMs: stored.allocatedUntilMs, earlierMs: stored.earlierAllocationMs };
  Object.assign(session.observed, pick(stored, OBSERVED));
  session.observed.rating = stored.peakW > 0 ? 'rated' : 'waiting';
  // A command may have gone out after the session was last stored.
  const mayHaveLimit = stored.permitted !== null || stored.hasLimited;
  Object.assign(session.commanded, pick(stored, COMMANDED), {
    acceptedLimit: stored.limit,
    wake: stored.isResuming ? 'resuming' : 'awake',
    needsResend: mayHaveLimit,
    hasLimited: mayHaveLimit,
  } satisfies Partial<Commanded>);
  return session;
}
