import { clamp } from '../../../../chaincode/rules/units.js';
import { drawAt, heldAtW, PAUSE } from '../../control/steps.js';
import type { Metered, PowerReading } from '../../edge.js';
import { type Charger, condemn } from '../charger.js';
import { batteryOf, noteFull, noteSoc } from '../discharge/battery.js';
import { debitEnergy } from '../discharge/export-meter.js';
import { isOfDischarge, watchDischarge } from '../discharge/watch-discharge.js';
import type { Observed, Session, Unseen } from '../session.js';
import { formerCapW, isCappedUnder, reachableW } from '../site-caps.js';
import { ignoresLimits, MAX_METER_INTERVAL_MS, type TrackRecord, VERDICT_MS } from '../trials/track-record.js';
import { creditEnergy, type Since } from './energy-meter.js';
import {
  learnFullPower,
  learnOnePhase,
  learnPhasesFromLimit,
  learnWattsPerAmp,
  METER_NOISE_W,
  marginW,
  REACTIVE_FLOOR_A,
  raiseFloor,
} from './learn-steps.js';
import { isHeldLow, learnUptake } from './learn-uptake.js';
import { noteDraw } from './lifted-limits.js';
import { isAtRest, LONGEST_START_MS, noteRise } from './ramp.js';

/** A command that has not begun to show after this long is no longer counted on, and its share goes to others. */
const LEAST_PATIENCE_MS = 15_000;
/** A car that stops later than this after a lower limit has more likely had enough. */
const STALL_MS = 45_000;
/** More wake-ups put some cars off charging altogether. */
const MAX_WAKE_UPS = 2;

/** Takes in what a connector's meter said. Gives a problem that this shows, if any. */
export function observe(
  session: Session,
  charger: Charger,
  metered: Metered,
  nowMs: number,
  since: Since,
): string | null {
  const { record, traits } = charger;
  const { observed, commanded } = session;
  record.meterErrorPct = creditEnergy(observed, metered, nowMs, since) ?? record.meterErrorPct;
  if (traits.discharge === 'negative-limit') batteryOf(observed, nowMs);
  debitEnergy(observed, metered, nowMs);
  observed.socPct = metered.socPct ?? observed.socPct;
  if (metered.socPct !== undefined) noteSoc(observed, metered.socPct);
  const { power } = metered;
  if (power === undefined) return null;
  const gapMs = power.takenMs - (observed.reading?.takenMs ?? 0);
  const beforeW = observed.reading?.drawW ?? 0;
  noteRise(observed, power);
  observed.reading = power;
  if (isOfDischarge(session, power)) return watchDischarge(session, charger, power, beforeW);
  if (session.interruption !== null) return null;
  if (commanded.lifted) noteDraw(session, power.drawW, power.takenMs);
  if (power.drawW > observed.peakW) {
    observed.peakW = power.drawW;
    observed.peakA = metered.currentA ?? 0;
  }
  learnWattsPerAmp(observed, traits, power, metered.currentA);

  if (commanded.wake === 'resuming' || commanded.wake === 'asleep')
    return watchResume(session, charger, power, beforeW);
  if (commanded.isStalled) return watchStall(session, charger, power, nowMs);
  if (hasStalled(session, record, beforeW, power)) return null;
  if (commanded.unseen !== null) {
    if (isUnderWay(session, commanded.unseen, record, power, gapMs)) return null;
    const { isDown, fromW } = commanded.unseen;
    commanded.unseen = null;
    const hasFallen = isDown && power.drawW < fromW - METER_NOISE_W;
    if (commanded.limit && hasFallen && !isCappedUnder(observed, commanded.limit.level, power.takenMs)) {
      learnOnePhase(observed, commanded.limit.level, power.drawW);
      learnUptake(observed, commanded.limit.level, power.drawW, metered.currentA);
    }
  }
  // A limit that outlasts its end must not pass for the car's full power, or the trial would be broken off for the driver.
  const isExpiring = charger.trial?.session === session && charger.trial.report.phase === 'expiring';
  if (!isExpiring) rate(session, power, metered.currentA);
  return judge(session, charger, power, nowMs);
}

function isUnderWay(
  { observed, commanded }: Session,
  { fromW, toW }: Unseen,
  record: TrackRecord,
  { drawW, takenMs }: PowerReading,
  gapMs: number,
): boolean {
  const [sinceMs, stepW] = [takenMs - commanded.atMs, Math.abs(toW - fromW)];
  const isSeen = sinceMs > 0 && Math.abs(drawW - toW) <= Math.max(stepW / (toW > fromW ? 8 : 3), METER_NOISE_W);
  // Only a step down shows how quick the charger is: a step up goes at the car's pace.
  if (isSeen && fromW - toW > 2 * METER_NOISE_W && gapMs <= MAX_METER_INTERVAL_MS && sinceMs <= 2 * VERDICT_MS)
    record.reactionMs = Math.round(0.75 * (record.reactionMs ?? sinceMs) + 0.25 * sinceMs);
  if (isSeen) return false;
  if (toW > fromW && drawW < toW && observed.rise.seenMs > commanded.atMs && !isAtRest(observed)) return true;
  const mustStart = toW > fromW && drawW < METER_NOISE_W;
  return sinceMs < (mustStart ? LONGEST_START_MS : clamp(record.reactionMs ?? 0, LEAST_PATIENCE_MS, VERDICT_MS));
}

/** Whether the car has just all but stopped under a limit that is lower than any it has charged at. */
function hasStalled(
  { observed, commanded }: Session,
  { limitsExpire }: TrackRecord,
  beforeW: number,
  { drawW, takenMs }: PowerReading,
): boolean {
  const level = commanded.limit?.level ?? PAUSE;
  const halfOfferW = (level * observed.steps.wattsPerLevel) / 2;
  if (drawW >= halfOfferW || beforeW < halfOfferW || isCappedUnder(observed, level, takenMs)) return false;
  const isPrompt = takenMs - commanded.atMs < STALL_MS && level < observed.lowestDrawnLevel && drawW < halfOfferW / 2;
  // Above any car's floor, it is the charger that has made too little of the limit; a tried one does not.
  const isStall = raiseFloor(observed, level) || (isPrompt && (level <= observed.steps.floorLevel || !limitsExpire));
  if (isStall) Object.assign(commanded, { unseen: null, isStalled: isPrompt, stalledLevel: level });
  return isStall;
}

/** A car that comes back once it is let go shows that our limit had stopped it. */
function watchStall(
  { observed, commanded }: Session,
  charger: Charger,
  { drawW, takenMs }: PowerReading,
  nowMs: number,
): string | null {
  const { floorLevel, wattsPerLevel } = observed.steps;
  const isBack = drawW > (floorLevel * wattsPerLevel) / 2;
  commanded.isStalled = !isBack && takenMs - commanded.atMs < LONGEST_START_MS;
  if (!isBack || commanded.limit !== null || commanded.stalledLevel < floorLevel || charger.trial) return null;
  condemn(charger, 'stalled', nowMs);
  return 'stopped a car with a limit at which it should have charged';
}

/** A car is rated only once it has stopped ramping up, or it would be held under what it first happened to draw. */
function rate(session: Session, { drawW, takenMs }: PowerReading, currentA: number | undefined): void {
  const { observed, commanded } = session;
  const { steps } = observed;
  const level = commanded.limit?.level ?? null;
  if (!isAtRest(observed)) {
    if (level === null && drawW > steps.fullW + marginW(steps)) observed.rating = 'ramping';
    return;
  }
  const hasStarted = observed.rating !== 'waiting' || drawW > heldAtW(steps, steps.floorLevel) / 2;
  if (!hasStarted) return;
  // It may yet begin to rise, or be waiting for a limit that it can charge at.
  if (drawW < steps.fullW && (takenMs - commanded.atMs < VERDICT_MS || (level ?? steps.floorLevel) < steps.floorLevel))
    return;
  if (isHeldByCap(observed, drawW, takenMs)) return;
  observed.rating = 'rated';
  const isOurs = level !== null && !isCappedUnder(observed, level, takenMs);
  if (isOurs && isHeldLow(observed, level, drawW, currentA)) learnUptake(observed, level, drawW, currentA);
  else learnFullPower(observed, level, drawW, reachableW(observed, takenMs));
  if (level === null && commanded.lifted === null && drawW > 0) observed.freeW = drawW;
  noteFull(session, drawW, takenMs);
}

/** Whether it draws less than its full power since a cap has stopped it, or has only just been raised. */
function isHeldByCap(observed: Observed, drawW: number, takenMs: number): boolean {
  const { steps } = observed;
  if (drawW >= steps.fullW) return false;
  const isStopped = drawW < METER_NOISE_W && isCappedUnder(observed, steps.floorLevel, takenMs);
  return isStopped || formerCapW(observed, takenMs) < steps.fullW - marginW(steps);
}

function watchResume(
  { observed, commanded }: Session,
  { record, traits }: Charger,
  { drawW, takenMs }: PowerReading,
  beforeW: number,
): string | null {
  const { steps } = observed;
  const { limit } = commanded;
  const startedW = Math.max(METER_NOISE_W, drawAt(steps, steps.floorLevel) / 2);
  // The site's own limit keeps it waiting.
  if (drawW <= startedW && isCappedUnder(observed, steps.floorLevel, takenMs)) commanded.atMs = takenMs;
  if (drawW > startedW) {
    commanded.wake = 'awake';
    if (beforeW <= startedW && !record.sleptThroughPause) record.resumesAfterPause ??= true;
    // Some chargers overlook the first limit after a pause, so it is sent once more before they are judged.
    if (limit && drawW > limit.level * steps.wattsPerLevel + marginW(steps)) {
      commanded.needsResend = true;
      commanded.atMs = takenMs;
      commanded.unseen = null;
    }
    return null;
  }
  if (takenMs - commanded.atMs < LONGEST_START_MS || commanded.wake === 'asleep') return null;
  commanded.unseen = null;
  // A limit that is too low for the car is no sign of sleep.
  if (
    limit &&
    (limit.level < steps.floorLevel || (limit.level < REACTIVE_FLOOR_A && raiseFloor(observed, limit.level)))
  )
    return null;
  Object.assign(record, { sleptThroughPause: true, resumesAfterPause: false });
  // A wake-up is a pause, and this car has just cost its model the proof for one.
  commanded.wake = commanded.wakeUps < MAX_WAKE_UPS && !traits.pauseNeedsProof ? 'asleep' : 'awake';
  return commanded.wake === 'asleep'
    ? 'has a car that did not resume after a pause'
    : 'has a car that cannot be woken; tell its driver';
}

function judge(
  { observed, commanded }: Session,
  charger: Charger,
  { drawW, takenMs }: PowerReading,
  nowMs: number,
): string | null {
  const { limit } = commanded;
  const { steps } = observed;
  const { record, trial } = charger;
  if (limit === null || ignoresLimits(record, nowMs)) return null;
  const limitW = limit.level * steps.wattsPerLevel;
  if (drawW > limitW + marginW(steps)) {
    if (takenMs - commanded.doubtedUntilMs < VERDICT_MS) return null;
    if (learnPhasesFromLimit(observed, limit.level, drawW) || takenMs - commanded.atMs < VERDICT_MS) return null;
    // One that may not have arrived is sent again first, and a trial gives its own verdict.
    if (commanded.needsResend || trial?.session.commanded === commanded) return null;
    condemn(charger, 'ignored', nowMs);
    return 'accepted a limit and did not follow it';
  }
  // The cap alone may hold it there.
  if (isCappedUnder(observed, limit.level + 1, takenMs)) return null;
  const isAtLimit = drawW > heldAtW(steps, limit.level) - marginW(steps);
  if (isAtLimit && observed.peakW > drawW + 2 * marginW(steps)) record.followsLimits = true;
  return null;
}
