import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { drawAt, isDischarge, isStop, type Level, NOMINAL_VOLTAGE_V, PAUSE } from '../control/steps.js';
import type { Command, Wake } from '../control/vehicle.js';
import type { Cap, Edge, Limit, WriteOutcome } from '../edge.js';
import type { Charger } from './charger.js';
import { wantsEnergy } from './discharge/battery.js';
import { noteOrder } from './discharge/watch-discharge.js';
import { noteLift } from './readings/lifted-limits.js';
import type { Expected, Observed, Session } from './session.js';
import { allowTheSame, followCap } from './site-caps.js';
import { countWrite } from './trials/track-record.js';

const RETRY_COMMAND_MS = 30_000;
const RETRY_OVERRULED_MS = 5 * MINUTE_MS;
const RELEASE_MS = 60_000;
/** A charger may be busy once. */
const REFUSALS_TO_GIVE_UP = 2;
/** An answer that took longer than this was preceded by other forms, and the charger's time counts from it. */
const SLOW_ANSWER_MS = 3_000;

/** Notes a command as under way, and hands it to the edge. */
export function sendCommand(
  { vehicle: { session }, level: askedLevel, untilMs, reason }: Command<Expected>,
  charger: Charger,
  edge: Edge,
  nowMs: number,
): void {
  const { commanded } = session;
  const { steps, reading, freeW } = session.observed;
  const before = commanded.limit?.level ?? null;
  // Nobody asks for such a pause. It is barred here too, since it might end a transaction that we may not start again.
  const allowedLevel = askedLevel === PAUSE && charger.lacksPauseProof ? steps.floorLevel : askedLevel;
  const level = allowedLevel === null ? null : Math.min(allowedLevel, highestLevel(session.observed));
  noteLift(session, charger.record, level, nowMs);
  noteOrder(session, level, untilMs, reason === 'test', nowMs);
  commanded.hasLimited ||= level !== null;
  if (level !== before) {
    commanded.unseen = {
      fromW: reading?.drawW ?? 0,
      toW: drawAt(steps, level),
      isDown: level !== null && level < (before ?? Number.POSITIVE_INFINITY),
    };
    commanded.atMs = nowMs;
  }
  if (reason === 'wake-up') commanded.wakeUps += 1;
  else if (level === PAUSE && !isStop(before) && reason !== 'test') commanded.pauses += 1;
  if (reason !== 'renewal' && reason !== 'plan') commanded.isActivated = reason === 'setpoint';
  commanded.needsResend = false;
  commanded.wake = reason === 'wake-up' ? 'waking' : wakeAfter(session, before, level);
  countWrite(charger.record, nowMs);

  const { wattsPerLevel, isDc } = steps;
  const refill = isDischarge(level) && { refillW: highestLevel(session.observed) * wattsPerLevel };
  commanded.limit = level === null ? null : { level, wattsPerLevel, isDc, untilMs, ...refill };
  if (commanded.limit) {
    edge.setLimit(session, commanded.limit);
    return;
  }
  const full = { level: highestLevel(session.observed), wattsPerLevel, isDc, untilMs: nowMs + RELEASE_MS };
  // Without the phases, no level is sure to be the full one.
  edge.release(session, freeW > 0 && (isDc || session.observed.knowsPhases) ? full : null);
}

/** No more than the car drew without our limit, so that one which the site's owner set is not overruled. */
function highestLevel({ steps, freeW, peakW, caps, knowsPhases }: Observed): number {
  const drewW = caps === null ? freeW : peakW;
  const wattsPerLevel = knowsPhases || steps.isDc ? steps.wattsPerLevel : mostWattsPerAmp(drewW, steps.floorLevel);
  return Math.max(steps.floorLevel, Math.floor(drewW / (wattsPerLevel * steps.uptake) + 0.4));
}

/** On as many phases as could carry this draw. */
function mostWattsPerAmp(drawW: number, floorLevel: number): number {
  return NOMINAL_VOLTAGE_V * ([3, 2].find((phases) => drawW >= 0.85 * phases * floorLevel * NOMINAL_VOLTAGE_V) ?? 1);
}

function wakeAfter({ commanded: { wake }, observed }: Session, before: Level, level: Level): Wake {
  if (isStop(level) || !wantsEnergy(observed)) return 'awake';
  return isStop(before) || wake !== 'awake' ? 'resuming' : 'awake';
}

/** The charger should have dropped the limit by now. It is released all the same, in case it has not. */
export function lapse(session: Session, { record }: Charger, nowMs: number): void {
  const { commanded, observed } = session;
  noteLift(session, record, null, Math.min(nowMs, commanded.limit?.untilMs ?? nowMs));
  if (isStop(commanded.limit?.level) && wantsEnergy(observed)) commanded.wake = 'resuming';
  commanded.limit = null;
  commanded.needsResend = true;
  commanded.atMs = nowMs;
  commanded.unseen = { fromW: observed.reading?.drawW ?? 0, toW: observed.steps.fullW, isDown: false };
}

/** Its transaction is gone, and the edge takes the limit off the charger. */
export function forgetLimit({ commanded }: Session, nowMs: number): void {
  const wasPaused = isStop(commanded.limit?.level) || commanded.wake !== 'awake';
  if (wasPaused) commanded.lifted = { fromW: 0, atMs: nowMs };
  const wake = wasPaused ? 'resuming' : 'awake';
  Object.assign(commanded, { limit: null, acceptedLimit: null, unseen: null, isStalled: false, wake, atMs: nowMs });
}

/** The charger may have lost its limit. It is told again, and nothing is held against it before it has answered. */
export function doubtLimit({ commanded }: Session): void {
  if (commanded.limit === null) return;
  commanded.needsResend = true;
  commanded.doubtedUntilMs = Number.POSITIVE_INFINITY;
}

/** Takes in others' limits. */
export function takeCaps(
  { observed, commanded, expected, isRelayed }: Session,
  caps: readonly Cap[] | null,
  nowMs: number,
): void {
  if (!allowTheSame(observed.caps, caps, nowMs)) commanded.overruledUntilMs = null;
  observed.caps = caps;
  // Now, since a cap that is gone by the next assessment may still have stopped the car.
  if (followCap(observed, nowMs)) expected.scheduleW = null;
  // The edge may have lifted our limit for a moment, to let the back office's profile in.
  if (isRelayed && commanded.acceptedLimit) commanded.doubtedUntilMs = Math.max(commanded.doubtedUntilMs, nowMs);
}

/** No limit of ours is in force, whether or not one was before. */
function giveWay(session: Session, nowMs: number): void {
  const { commanded } = session;
  const { acceptedLimit } = commanded;
  // Only a pause that was in force has to be come back from.
  commanded.limit = acceptedLimit && acceptedLimit.untilMs > nowMs ? acceptedLimit : null;
  if (!isStop(commanded.limit?.level) && commanded.lifted?.fromW !== 0)
    Object.assign(commanded, { lifted: null, pausedMs: 0 });
  forgetLimit(session, nowMs);
  commanded.needsResend = false;
  commanded.isActivated = false;
  commanded.overruledUntilMs = nowMs + RETRY_OVERRULED_MS;
}

/** Takes in a charger's answer to a command. Gives a problem that this shows, if any. */
export function takeOutcome(
  session: Session,
  charger: Charger,
  limit: Limit | null,
  outcome: WriteOutcome,
  nowMs: number,
): string | null {
  const { commanded } = session;
  charger.answersCommands = outcome !== 'unanswered';
  if (!commanded.needsResend) commanded.doubtedUntilMs = Math.min(commanded.doubtedUntilMs, nowMs);
  if (outcome === 'overruled') {
    giveWay(session, nowMs);
    return null;
  }
  if (outcome === 'accepted') {
    // It was on its way when the one before it was overruled, and must not stay in force unknown.
    if (limit !== null && commanded.limit === null && commanded.overruledUntilMs !== null) commanded.needsResend = true;
    // The edge has written it again by itself, so it had lifted it for the back office.
    if (session.isRelayed && limit !== null && isSameLimit(limit, commanded.acceptedLimit))
      commanded.doubtedUntilMs = Math.max(commanded.doubtedUntilMs, nowMs);
    commanded.acceptedLimit = limit;
    commanded.acceptedMs = nowMs;
    if (limit !== null) charger.refusals = 0;
    if (commanded.unseen && nowMs - commanded.atMs > SLOW_ANSWER_MS) commanded.atMs = nowMs;
    return null;
  }
  commanded.quietUntilMs = nowMs + RETRY_COMMAND_MS;
  commanded.unseen = null;
  if (commanded.wake === 'waking') commanded.wake = 'awake';
  // This one or an earlier one may be in force, so the charger is told again.
  commanded.needsResend = true;
  if (outcome === 'unanswered') return charger.protocol === null ? null : 'did not answer a limit';
  // A newer command may be on its way; otherwise the last accepted limit still holds, unless it has run out.
  if (isSameLimit(commanded.limit, limit))
    commanded.limit = (commanded.acceptedLimit?.untilMs ?? 0) > nowMs ? commanded.acceptedLimit : null;
  if (limit === null) return 'refused to lift a limit';
  if (commanded.limit === null) commanded.lifted = null;
  if (isDischarge(limit.level)) {
    charger.record.discharges = false;
    return 'rejected a discharge';
  }
  // One that takes other limits only has no pause.
  if (limit.level === PAUSE && charger.record.followsLimits) {
    charger.record.resumesAfterPause = false;
    return 'rejected a pause';
  }
  if (++charger.refusals >= REFUSALS_TO_GIVE_UP)
    Object.assign(charger.record, { followsLimits: false, judgedMs: nowMs });
  return 'rejected a limit in every form that is safe to try';
}

function isSameLimit(one: Limit | null, other: Limit | null): boolean {
  return one?.level === other?.level && one?.untilMs === other?.untilMs;
}
