import type { UnavailableReason } from '../../../chaincode/contract/2-logging/session-events.js';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { MAX_LIMIT_MS, needsUpkeep, SHORT_LIMIT_MS } from '../control/control-step.js';
import { heldAtW, isDischarge, PAUSE } from '../control/steps.js';
import { dischargeWithinPlan } from '../control/vehicle.js';
import { RELEASE_SLACK_MS } from '../planning/departure-guard.js';
import type { Charger } from './charger.js';
import { lapse } from './commands.js';
import { lackingReserveWh } from './discharge/battery.js';
import { allowedDischarge, lastsUntilMs, restsUntilMs } from './discharge/dischargeable.js';
import { expectedDrawW, isAtRest, LONGEST_START_MS } from './readings/ramp.js';
import type { Expected, Session } from './session.js';
import { followCap, nextCapMs } from './site-caps.js';
import { isSteerable, unfitness, VERDICT_MS, writesToday } from './trials/track-record.js';
import { allowsPause } from './trials/trial.js';
import { assessUrgency } from './urgency.js';

const MAX_SOC_PCT = 85;
/** Some cars give up after a few interruptions. */
const MAX_PAUSES = 2;
/** Between two limits for one connector. A release never waits. */
const MIN_COMMAND_GAP_MS = 8_000;

/** While its draw is on the way up. */
const RISING_REASSESS_MS = 4_000;

/** What a steady car charges meanwhile only puts its latest start later, so an old assessment errs on its side. */
const REASSESS_MS = 300_000;
const FINISHED_REASSESS_MS = 3_600_000;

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
  if (commanded.limit !== null && commanded.limit.untilMs <= nowMs) lapse(session, charger, nowMs);
  if (nowMs >= (commanded.overruledUntilMs ?? 0)) commanded.overruledUntilMs = null;
  // A wake-up is a pause too.
  if (commanded.wake === 'asleep' && charger.lacksPauseProof) commanded.wake = 'awake';
  if (followCap(observed, nowMs)) expected.scheduleW = null;
  const { wish } = promised;
  const { steps, reading, rating } = observed;
  const { unseen, limit, wake } = commanded;
  const isRising =
    rating === 'rated' ? unseen !== null && unseen.toW > unseen.fromW : nowMs - session.pluggedMs <= LONGEST_START_MS;
  const soonest = (tMs: number): number => (tMs > nowMs ? tMs : Number.POSITIVE_INFINITY);
  const answeredMs = Math.min(
    soonest(limit?.untilMs ?? 0),
    soonest(commanded.quietUntilMs),
    soonest(commanded.overruledUntilMs ?? 0),
    nextCapMs(observed, nowMs),
    soonest(commanded.atMs + MIN_COMMAND_GAP_MS),
  );
  if (wish === null || promised.permitted === null) return;
  const level = limit?.level ?? null;
  expected.steps = steps;
  expected.limit = limit;
  expected.wake = wake;
  expected.needsResend = commanded.needsResend;
  expected.pauses = commanded.pauses;
  expected.expectedW = Math.round(expectedDrawW(session, nowMs));
  expected.comingW = Math.max(0, Math.round(unseen?.toW ?? 0) - expected.expectedW);
  expected.unseenW = unseen ? Math.round(Math.abs(unseen.toW - unseen.fromW)) : 0;
  expected.departureMs = wish.departureMs;
  assessUrgency(session, wish, nowMs);

  const isRated = rating === 'rated';
  const hasRoom = isRated && steps.fullW >= heldAtW(steps, steps.floorLevel + 0.5);
  const { record, trial } = charger;
  const isUnfit = unfitness(record, nowMs) !== null;
  const writes = writesToday(record, nowMs);
  const isSilent = nowMs - lastHeardMs(session) > standards.staleMs;
  const isThere = charger.protocol !== null && session.interruption === null;
  const hasStopped =
    wake === 'asleep' || wake === 'waking' || (commanded.isStalled && (level ?? 0) >= steps.floorLevel);
  const isAnswering = isThere && charger.answersCommands && !isSilent && !hasStopped;
  // Power that is estimated from energy comes too late to close a loop on.
  const isUsable =
    !isUnfit &&
    commanded.overruledUntilMs === null &&
    writes < standards.dailyWrites &&
    reading?.source !== 'energy' &&
    !feedsUnasked(session, charger);
  assessDischarge(session, charger, nowMs);
  const isInUse = expected.discharge !== null || expected.isTurned;
  const exclusion =
    exclusionOf(session, isAnswering, isUsable, !isInUse && hasHadEnough(session, isRated && !hasRoom)) ??
    (standards.isReleased ? 'released' : null);
  expected.isRestricted = standards.restrictedAreas.has(session.areaId);
  expected.exclusion = exclusion ?? (expected.isRestricted ? 'restricted' : null);

  expected.isReachable = isThere && nowMs >= commanded.quietUntilMs && trial?.session !== session;
  expected.isMovable =
    exclusion === null &&
    (hasRoom || isInUse) &&
    trial?.session !== session &&
    (level !== PAUSE || (wish.mayPause && !charger.lacksPauseProof) || expected.isTurned);
  // After a restart, and while a car starts again, the limit is left alone until the meter has spoken.
  const isStarting = wake === 'resuming' || (reading?.drawW === 0 && (unseen?.toW ?? 0) > 0);
  expected.isResting = reading === null || isStarting || nowMs - commanded.atMs < MIN_COMMAND_GAP_MS;
  expected.isProven = !isUnfit && isSteerable(record) && (level !== PAUSE || record.resumesAfterPause === true);
  expected.longestLimitMs = record.limitsExpire ? MAX_LIMIT_MS : SHORT_LIMIT_MS;
  expected.isWorn = 2 * writes > standards.dailyWrites;
  expected.allowsPause = allowsPause(session, charger) && commanded.pauses < MAX_PAUSES;
  expected.mayPause = expected.allowsPause && record.resumesAfterPause === true;
  if (!expected.isMovable) {
    expected.planLevel = null;
    expected.scheduleW = null;
    expected.ceilingW = Number.POSITIVE_INFINITY;
    expected.discharge = null;
  } else if (expected.isTurned || isDischarge(expected.planLevel))
    expected.planLevel = dischargeWithinPlan(expected, Number.POSITIVE_INFINITY);
  if (level === expected.planLevel) commanded.isActivated = false;
  expected.isActivated = commanded.isActivated;
  const lastsMs = isRising ? RISING_REASSESS_MS : isFinished(session) ? FINISHED_REASSESS_MS : REASSESS_MS;
  const owedWh = lackingReserveWh(observed, wish) || expected.remainingWh;
  expected.validUntilMs = Math.min(
    nowMs + lastsMs,
    answeredMs,
    soonest(restsUntilMs(session)),
    soonest(lastsUntilMs(expected.discharge, isDischarge(level))),
    soonest(expected.releaseMs - RELEASE_SLACK_MS + 1),
    soonest(nowMs + (owedWh * HOUR_MS) / Math.max(1, expected.expectedW)),
  );
  expected.dueMs = Math.min(expected.validUntilMs, soonest(lastHeardMs(session) + standards.staleMs + 1));
  expected.needsUpkeep = needsUpkeep(expected, expected.validUntilMs);
}

function assessDischarge(session: Session, charger: Charger, nowMs: number): void {
  const { expected, commanded, observed } = session;
  const allowed = allowedDischarge(session, charger, nowMs);
  const { discharges, limitsExpire } = charger.record;
  const isTested = discharges === true && limitsExpire === true && observed.rating === 'rated';
  const [wasTurned, wasAllowed] = [expected.isTurned, expected.discharge !== null];
  expected.hindrance = typeof allowed === 'string' ? allowed : isTested ? null : 'untested';
  expected.discharge = typeof allowed === 'string' || !isTested ? null : allowed;
  expected.isTurned = isDischarge(commanded.limit?.level) || nowMs < restsUntilMs(session);
  const isPlanOutdated = wasAllowed && expected.discharge === null && isDischarge(expected.planLevel);
  if (isPlanOutdated || (wasTurned && !expected.isTurned)) expected.scheduleW = null;
}

function feedsUnasked({ observed: { reading, battery } }: Session, { record }: Charger): boolean {
  return (reading?.drawW ?? 0) < 0 && (!battery?.order || record.discharges === false);
}

/** Whether a reading like its last would teach nothing. */
export function isSteady({ expected, commanded, observed }: Session, nowMs: number): boolean {
  const isAnswered =
    commanded.unseen === null &&
    commanded.lifted === null &&
    commanded.wake === 'awake' &&
    nowMs - Math.max(commanded.atMs, commanded.doubtedUntilMs) > 2 * VERDICT_MS;
  return (
    isAnswered &&
    expected.isReachable &&
    expected.exclusion !== 'not-answering' &&
    observed.rating === 'rated' &&
    isAtRest(observed)
  );
}

export function isFinished({ expected, observed, commanded: { limit, unseen, needsResend } }: Session): boolean {
  return (
    expected.exclusion === 'charged' &&
    expected.hindrance !== 'untested' &&
    observed.reading?.drawW === 0 &&
    limit === null &&
    unseen === null &&
    !needsResend
  );
}

/** Nothing is promised to its driver any more, and it has been silent for longer than any limit lasts. */
export function isOverdue({ exclusion, departureMs, session }: Expected, nowMs: number): boolean {
  return exclusion !== null && nowMs > departureMs && nowMs - lastHeardMs(session) > MAX_LIMIT_MS;
}

function lastHeardMs({ observed, commanded }: Session): number {
  return observed.reading?.receivedMs ?? commanded.atMs;
}

function exclusionOf(
  session: Session,
  isAnswering: boolean,
  isUsable: boolean,
  isCharged: boolean,
): UnavailableReason | null {
  const { promised, observed, expected } = session;
  if (!promised.wish?.permission) return 'permission-withdrawn';
  if (!isAnswering) return 'not-answering';
  if (!isUsable) return 'unfit';
  if (isCharged) return 'charged';
  return expected.urgency !== 'none' || lackingReserveWh(observed, promised.wish) > 0 ? 'needs-full-power' : null;
}

/** A car that may be discharged stays in the pool as it nears full, since that is when it has most to give. */
function hasHadEnough(session: Session, hasTaperedOff: boolean): boolean {
  const { promised, expected } = session;
  const isNearlyFull = !promised.wish?.discharge && (socPctOf(session) ?? 0) > MAX_SOC_PCT;
  return expected.remainingWh === 0 || hasTaperedOff || isNearlyFull;
}

export function socPctOf({ promised: { wish }, observed: { socPct, chargedWh } }: Session): number | null {
  if (socPct !== null || wish?.batteryWh === undefined || wish.startSocPct === undefined) return socPct;
  return Math.min(100, wish.startSocPct + (100 * chargedWh) / wish.batteryWh);
}
