import type { UnavailableReason } from '../../../chaincode/contract/sessions.js';
import { AC_FLOOR_A, NOMINAL_VOLTAGE_V, type Steps } from '../control/steps.js';
import type { Vehicle } from '../control/vehicle.js';
import type { ConnectorRef, Limit, Needs, PowerReading } from '../edge.js';
import type { Wish } from './wish.js';

/** The part of a session that is stored, and taken up again after a restart. */
export interface SessionFacts extends ConnectorRef {
  readonly id: string;
  readonly pluggedMs: number;
  areaId: string | null;
  driver: string | null;
  wish: Wish | null;
  /** The wish is the owner's standing one, not the driver's own. */
  isStanding: boolean;
  /** From the owner's first permission on the session counts in the pool, until it unplugs. */
  permitted: { readonly atMs: number; readonly drawW: number } | null;
  deliveredWh: number;
  register: { energyWh: number; atMs: number } | null;
  steps: Steps;
  /** Otherwise `steps.wattsPerLevel` is a guess. */
  knowsPhases: boolean;
  /** The most it has drawn. */
  peakW: number;
  limit: Limit | null;
  pauses: number;
  wakeUps: number;
  /** A pause has ended, and the car has not been seen to draw again. */
  isResuming: boolean;
  isActivated: boolean;
  /** The ends of the last two ISPs whose bids count on it; the last bid may yet be withdrawn. */
  allocatedUntilMs: number;
  earlierAllocationMs: number;
}

/** A command that has not yet shown on the meter. */
export interface Unseen {
  readonly fromW: number;
  readonly toW: number;
}

type Mutable<Fields> = { -readonly [Name in keyof Fields]: Fields[Name] };

/** One vehicle on one connector. The `Vehicle` fields are derived by `assess`, in place, since a pool is large. */
export interface Session extends Omit<Mutable<Vehicle>, keyof SessionFacts>, SessionFacts {
  reading: PowerReading | null;
  reportedSocPct: number | null;
  needs: Needs | null;
  /** Energy by the power readings and by the register, since they were last compared. */
  comparedPowerWh: number;
  comparedRegisterWh: number;
  /** When the limit was last changed. */
  commandedMs: number;
  unseen: Unseen | null;
  acceptedLimit: Limit | null;
  /** After a command failed, the next one waits until then. */
  quietUntilMs: number;
  isForced: boolean;
  /** Why it has status 4. */
  exclusion: UnavailableReason | null;
  /** Unless something happens to it, its derived fields hold until then. */
  assessedUntilMs: number;
  endedMs: number | null;
  /** It waits in the pool's list of sessions that the recorder has to look at. */
  isTouched: boolean;
  /** The recorder's own: where it keeps the session's readings, and what it has seen. */
  slot: number;
  recordedReading: PowerReading | null;
  recordedExclusion: UnavailableReason | null | undefined;
}

export const NO_SLOT = -1;

export function newFacts(id: string, { chargerId, connectorId }: ConnectorRef, pluggedMs: number): SessionFacts {
  return {
    id,
    chargerId,
    connectorId,
    pluggedMs,
    areaId: null,
    driver: null,
    wish: null,
    isStanding: false,
    permitted: null,
    deliveredWh: 0,
    register: null,
    steps: { floorLevel: AC_FLOOR_A, wattsPerLevel: NOMINAL_VOLTAGE_V, fullW: 0, isDc: false, levels: null },
    knowsPhases: false,
    peakW: 0,
    limit: null,
    pauses: 0,
    wakeUps: 0,
    isResuming: false,
    isActivated: false,
    allocatedUntilMs: 0,
    earlierAllocationMs: 0,
  };
}

const FACT_NAMES = Object.keys(newFacts('', { chargerId: '', connectorId: 0 }, 0)) as (keyof SessionFacts)[];

export function factsOf(session: Session): SessionFacts {
  const facts: Record<string, unknown> = { ...newFacts(session.id, session, 0) };
  for (const name of FACT_NAMES) facts[name] = session[name];
  return facts as unknown as SessionFacts;
}

export function sessionFrom(facts: SessionFacts, nowMs: number): Session {
  // Field by field: a spread would give sessions differing shapes, and the passes over the pool several times the cost.
  // What the passes read comes first, in as few cache lines as may be.
  return {
    assessedUntilMs: 0,
    expectedW: 0,
    isReachable: false,
    isMovable: false,
    isRestricted: false,
    needsWakeUp: false,
    isWaking: false,
    // A command may have gone out after the facts were last stored.
    needsResend: facts.permitted !== null,
    limit: facts.limit,
    scheduleW: null,
    slot: NO_SLOT,
    isTouched: false,
    reading: null,
    recordedReading: null,
    exclusion: null,
    recordedExclusion: undefined,
    endedMs: null,
    id: facts.id,
    chargerId: facts.chargerId,
    connectorId: facts.connectorId,
    pluggedMs: facts.pluggedMs,
    areaId: facts.areaId,
    driver: facts.driver,
    wish: facts.wish,
    permitted: facts.permitted,
    deliveredWh: facts.deliveredWh,
    register: facts.register,
    steps: facts.steps,
    peakW: facts.peakW,
    pauses: facts.pauses,
    wakeUps: facts.wakeUps,
    isResuming: facts.isResuming,
    isStanding: facts.isStanding,
    knowsPhases: facts.knowsPhases,
    isActivated: facts.isActivated,
    allocatedUntilMs: facts.allocatedUntilMs,
    earlierAllocationMs: facts.earlierAllocationMs,
    reportedSocPct: null,
    needs: null,
    comparedPowerWh: 0,
    comparedRegisterWh: 0,
    commandedMs: nowMs,
    unseen: null,
    acceptedLimit: facts.limit,
    quietUntilMs: 0,
    isForced: false,
    unseenW: 0,
    isProven: false,
    isResting: false,
    isWorn: false,
    mayPause: false,
    departureMs: 0,
    remainingWh: 0,
    latestStartMs: 0,
    planLevel: null,
    ceilingW: Number.POSITIVE_INFINITY,
  };
}

export type Status = 1 | 2 | 3 | 4;

export const STATUS_NAMES: Readonly<Record<Status, string>> = {
  1: 'activated',
  2: 'allocated',
  3: 'in the pool',
  4: 'outside the pool',
};

/** Null without the owner's permission. */
export function statusOf(session: Session, nowMs: number): Status | null {
  if (session.permitted === null) return null;
  if (session.exclusion !== null) return 4;
  if (session.isActivated) return 1;
  return session.allocatedUntilMs > nowMs ? 2 : 3;
}
