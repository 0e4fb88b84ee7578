import type { UnavailableReason } from '../../../chaincode/contract/sessions.js';
import { MAX_LIMIT_MS } from '../control/control-step.js';
import { drawAt, PAUSE } from '../control/steps.js';
import { isForced, latestStartMs } from '../planning/departure-guard.js';
import type { Charger } from './charger.js';
import type { Session } from './session.js';
import { fitnessOf, MAX_METER_INTERVAL_MS, writesToday } from './track-record.js';

const MAX_SOC_PCT = 85;
/** Some cars give up after a few interruptions. */
const MAX_PAUSES = 2;
/** Between two limits for one connector. A release never waits. */
const MIN_COMMAND_GAP_MS = 8_000;

const NEWCOMER_W = 3_000;
const NEWCOMER_MS = 30_000;

/** Far less than the guard's margin. */
const REASSESS_MS = 65_000;
/** About what a fast AC charger gives in twice that time. */
const FAR_FROM_FULL_WH = 1_000;

export interface Standards {
  readonly staleMs: number;
  readonly dailyWrites: number;
  readonly restrictedAreas: ReadonlySet<string | null>;
  /** The operator has let the whole fleet go. */
  readonly isReleased: boolean;
}

/** Brings a session's derived fields up to date. */
export function assess(session: Session, charger: Charger, nowMs: number, standards: Standards): void {
  if (session.limit !== null && session.limit.untilMs <= nowMs) lapse(session, nowMs);
  const { wish, steps, reading, unseen, limit } = session;
  const soonest = (tMs: number): number => (tMs > nowMs ? tMs : Number.POSITIVE_INFINITY);
  session.assessedUntilMs = Math.min(
    nowMs + REASSESS_MS,
    soonest(limit?.untilMs ?? 0),
    soonest(session.quietUntilMs),
    soonest(session.pluggedMs + NEWCOMER_MS),
    soonest((reading?.receivedMs ?? session.commandedMs) + standards.staleMs + 1),
    soonest(session.commandedMs + MIN_COMMAND_GAP_MS),
  );
  if (wish === null || session.permitted === null) return;
  const level = limit?.level ?? null;
  session.expectedW =
    unseen?.toW ?? reading?.drawW ?? (session.peakW > 0 ? drawAt(steps, level) : newcomerW(session, nowMs));
  session.unseenW = unseen ? Math.abs(unseen.toW - unseen.fromW) : 0;
  session.departureMs = wish.departureMs;
  session.remainingWh = Math.max(0, wish.energyWh - session.deliveredWh);
  session.latestStartMs = latestStartMs(wish.departureMs, session.remainingWh, steps.fullW);

  const floorW = steps.floorLevel * steps.wattsPerLevel;
  const hasStarted = session.peakW > floorW / 2;
  const hasRoom = steps.fullW >= floorW + steps.wattsPerLevel / 2;
  session.isForced = hasStarted && isForced(session.latestStartMs - nowMs, session.isForced);
  const { record, traits, trial } = charger;
  const fitness = fitnessOf(record, nowMs);
  const writes = writesToday(record, nowMs);
  const isSilent = nowMs - (reading?.receivedMs ?? session.commandedMs) > standards.staleMs;
  const isAnswering =
    charger.protocol !== null && charger.answersCommands && !isSilent && !session.needsWakeUp && !session.isWaking;
  // Power that is estimated from energy comes too late to close a loop on.
  const isUsable = fitness !== 'unfit' && writes < standards.dailyWrites && reading?.source !== 'energy';
  const exclusion =
    exclusionOf(session, isAnswering, isUsable, hasStarted && !hasRoom) ?? (standards.isReleased ? 'released' : null);
  session.isRestricted = standards.restrictedAreas.has(session.areaId);
  session.exclusion = exclusion ?? (session.isRestricted ? 'restricted' : null);

  session.isReachable = charger.protocol !== null && nowMs >= session.quietUntilMs && trial?.session !== session;
  session.isMovable = exclusion === null && hasRoom && !(level === PAUSE && !wish.mayPause);
  // After a restart, or a pause, the limit is left alone until the meter has spoken.
  session.isResting = reading === null || session.isResuming || nowMs - session.commandedMs < MIN_COMMAND_GAP_MS;
  session.isProven = fitness === 'fit';
  session.isWorn = 2 * writes > standards.dailyWrites;
  session.mayPause = wish.mayPause && traits.mayPause && !record.sleptThroughPause && session.pauses < MAX_PAUSES;
  if (!session.isMovable) {
    session.planLevel = null;
    session.scheduleW = null;
    session.ceilingW = Number.POSITIVE_INFINITY;
  }
  if (level === session.planLevel) session.isActivated = false;
}

/** Whether a reading that teaches nothing new can change only the expected power, so that `assess` may wait. */
export function isSteady(session: Session, nowMs: number): boolean {
  const isFarFromFull = session.remainingWh > FAR_FROM_FULL_WH && !session.steps.isDc;
  return (
    nowMs + MAX_METER_INTERVAL_MS < session.assessedUntilMs &&
    session.isMovable &&
    isFarFromFull &&
    session.unseen === null &&
    !session.isResting
  );
}

/** Nothing is promised to its driver any more, and it has been silent for longer than any limit lasts. */
export function isOverdue({ exclusion, departureMs, reading, commandedMs }: Session, nowMs: number): boolean {
  return exclusion !== null && nowMs > departureMs && nowMs - (reading?.receivedMs ?? commandedMs) > MAX_LIMIT_MS;
}

/** The grid feels a newcomer at once, and the ledger only from its first reading. Half a usual draw errs least on both. */
function newcomerW({ pluggedMs }: Session, nowMs: number): number {
  return nowMs - pluggedMs < NEWCOMER_MS ? NEWCOMER_W : 0;
}

/** The charger should have dropped the limit by now. It is released all the same, in case it has not. */
function lapse(session: Session, nowMs: number): void {
  session.isResuming ||= session.limit?.level === PAUSE;
  session.isWaking = false;
  session.limit = null;
  session.needsResend = true;
  session.commandedMs = nowMs;
  session.unseen = { fromW: session.reading?.drawW ?? 0, toW: session.steps.fullW };
}

function exclusionOf(
  session: Session,
  isAnswering: boolean,
  isUsable: boolean,
  hasTaperedOff: boolean,
): UnavailableReason | null {
  if (!session.wish?.permission) return 'permission-withdrawn';
  if (!isAnswering) return 'not-answering';
  if (!isUsable) return 'unfit';
  if (session.remainingWh === 0 || hasTaperedOff || (socPctOf(session) ?? 0) > MAX_SOC_PCT) return 'charged';
  return session.isForced || session.deliveredWh < (session.wish.reserveWh ?? 0) ? 'needs-full-power' : null;
}

export function socPctOf({ reportedSocPct, wish, deliveredWh }: Session): number | null {
  if (reportedSocPct !== null || wish?.batteryWh === undefined || wish.startSocPct === undefined) return reportedSocPct;
  return Math.min(100, wish.startSocPct + (100 * deliveredWh) / wish.batteryWh);
}
