import type { UnavailableReason } from '../../../chaincode/contract/sessions.js';
import { MAX_LIMIT_MS } from '../control/control-step.js';
import { drawAt, PAUSE } from '../control/steps.js';
import { isForced, latestStartMs } from '../planning/departure-guard.js';
import type { Charger } from './charger.js';
import { lapse } from './commands.js';
import type { Expected, Session } from './session.js';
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

/** Brings what is expected of a session up to date. */
export function assess(session: Session, charger: Charger, nowMs: number, standards: Standards): void {
  const { promised, observed, commanded, expected } = session;
  if (commanded.limit !== null && commanded.limit.untilMs <= nowMs) lapse(session, nowMs);
  const { wish } = promised;
  const { steps, reading } = observed;
  const { unseen, limit, wake } = commanded;
  const soonest = (tMs: number): number => (tMs > nowMs ? tMs : Number.POSITIVE_INFINITY);
  expected.validUntilMs = Math.min(
    nowMs + REASSESS_MS,
    soonest(limit?.untilMs ?? 0),
    soonest(commanded.quietUntilMs),
    soonest(session.pluggedMs + NEWCOMER_MS),
    soonest(lastHeardMs(session) + standards.staleMs + 1),
    soonest(commanded.atMs + MIN_COMMAND_GAP_MS),
  );
  if (wish === null || promised.permitted === null) return;
  const level = limit?.level ?? null;
  expected.steps = steps;
  expected.limit = limit;
  expected.wake = wake;
  expected.needsResend = commanded.needsResend;
  expected.pauses = commanded.pauses;
  expected.expectedW =
    unseen?.toW ?? reading?.drawW ?? (observed.peakW > 0 ? drawAt(steps, level) : newcomerW(session, nowMs));
  expected.unseenW = unseen ? Math.abs(unseen.toW - unseen.fromW) : 0;
  expected.departureMs = wish.departureMs;
  expected.remainingWh = Math.max(0, wish.energyWh - observed.deliveredWh);
  expected.latestStartMs = latestStartMs(wish.departureMs, expected.remainingWh, steps.fullW);

  const floorW = steps.floorLevel * steps.wattsPerLevel;
  const hasStarted = observed.peakW > floorW / 2;
  const hasRoom = steps.fullW >= floorW + steps.wattsPerLevel / 2;
  expected.isForced = hasStarted && isForced(expected.latestStartMs - nowMs, expected.isForced);
  const { record, traits, trial } = charger;
  const fitness = fitnessOf(record, nowMs);
  const writes = writesToday(record, nowMs);
  const isSilent = nowMs - lastHeardMs(session) > standards.staleMs;
  const isAnswering =
    charger.protocol !== null && charger.answersCommands && !isSilent && wake !== 'asleep' && wake !== 'waking';
  // Power that is estimated from energy comes too late to close a loop on.
  const isUsable = fitness !== 'unfit' && writes < standards.dailyWrites && reading?.source !== 'energy';
  const exclusion =
    exclusionOf(session, isAnswering, isUsable, hasStarted && !hasRoom) ?? (standards.isReleased ? 'released' : null);
  expected.isRestricted = standards.restrictedAreas.has(session.areaId);
  expected.exclusion = exclusion ?? (expected.isRestricted ? 'restricted' : null);

  expected.isReachable = charger.protocol !== null && nowMs >= commanded.quietUntilMs && trial?.session !== session;
  expected.isMovable = exclusion === null && hasRoom && !(level === PAUSE && !wish.mayPause);
  // After a restart, or a pause, the limit is left alone until the meter has spoken.
  expected.isResting = reading === null || wake === 'resuming' || nowMs - commanded.atMs < MIN_COMMAND_GAP_MS;
  expected.isProven = fitness === 'fit';
  expected.isWorn = 2 * writes > standards.dailyWrites;
  expected.mayPause = wish.mayPause && traits.mayPause && !record.sleptThroughPause && commanded.pauses < MAX_PAUSES;
  if (!expected.isMovable) {
    expected.planLevel = null;
    expected.scheduleW = null;
    expected.ceilingW = Number.POSITIVE_INFINITY;
  }
  if (level === expected.planLevel) commanded.isActivated = false;
  expected.isActivated = commanded.isActivated;
}

/** Whether a reading that teaches nothing new can change only the expected power, so that `assess` may wait. */
export function isSteady({ expected, commanded }: Session, nowMs: number): boolean {
  const isFarFromFull = expected.remainingWh > FAR_FROM_FULL_WH && !expected.steps.isDc;
  return (
    nowMs + MAX_METER_INTERVAL_MS < expected.validUntilMs &&
    expected.isMovable &&
    isFarFromFull &&
    commanded.unseen === null &&
    !expected.isResting
  );
}

/** Nothing is promised to its driver any more, and it has been silent for longer than any limit lasts. */
export function isOverdue({ exclusion, departureMs, session }: Expected, nowMs: number): boolean {
  return exclusion !== null && nowMs > departureMs && nowMs - lastHeardMs(session) > MAX_LIMIT_MS;
}

function lastHeardMs({ observed, commanded }: Session): number {
  return observed.reading?.receivedMs ?? commanded.atMs;
}

/** The grid feels a newcomer at once, and the ledger only from its first reading. Half a usual draw errs least on both. */
function newcomerW({ pluggedMs }: Session, nowMs: number): number {
  return nowMs - pluggedMs < NEWCOMER_MS ? NEWCOMER_W : 0;
}

function exclusionOf(
  session: Session,
  isAnswering: boolean,
  isUsable: boolean,
  hasTaperedOff: boolean,
): UnavailableReason | null {
  const { promised, observed, expected } = session;
  if (!promised.wish?.permission) return 'permission-withdrawn';
  if (!isAnswering) return 'not-answering';
  if (!isUsable) return 'unfit';
  if (expected.remainingWh === 0 || hasTaperedOff || (socPctOf(session) ?? 0) > MAX_SOC_PCT) return 'charged';
  return expected.isForced || observed.deliveredWh < (promised.wish.reserveWh ?? 0) ? 'needs-full-power' : null;
}

export function socPctOf({ promised: { wish }, observed: { socPct, deliveredWh } }: Session): number | null {
  if (socPct !== null || wish?.batteryWh === undefined || wish.startSocPct === undefined) return socPct;
  return Math.min(100, wish.startSocPct + (100 * deliveredWh) / wish.batteryWh);
}
