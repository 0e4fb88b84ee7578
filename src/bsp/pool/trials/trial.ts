import { heldAtW, type Level, PAUSE } from '../../control/steps.js';
import type { Command } from '../../control/vehicle.js';
import type { Metered, PowerReading } from '../../edge.js';
import { type Charger, condemn, isPausable, noteProblem, type RunningTrial } from '../charger.js';
import { METER_NOISE_W, marginW } from '../readings/learn-steps.js';
import { isAtRest, LONGEST_START_MS } from '../readings/ramp.js';
import type { Expected, Session } from '../session.js';
import { recentCapW } from '../site-caps.js';
import { DischargeTest, testLevelOf } from './discharge-test.js';
import { RegisterCheck } from './register-check.js';
import { MAX_METER_INTERVAL_MS, unfitness, VERDICT_MS } from './track-record.js';
import { BLANK_REPORT, type Sponsor, type TrialPhase, type TrialReport } from './trial-report.js';

const READINGS_AT_FULL = 3;
const WATCH_TIMEOUT_MS = 300_000;
/** For a released car to be back at full power. */
const SETTLE_MS = 15_000;

const OVERRULED = "the back office's own profile leaves no place for the gateway's limit";
const LIFTED = 'the limit may have been lifted meanwhile, by a reboot or for the back office';

type Next = Command<Expected> | null;

/** Steps one charging car down to its floor, pauses it, discharges it where that is allowed, lets each limit run out, and says what the charger showed. */
export class Trial implements RunningTrial {
  report = BLANK_REPORT;
  isOver = false;
  /** It was broken off for what others did, and so is no failed try. */
  wasDisturbed = false;
  /** The car stopped for our pause and came back, all in one transaction. */
  hasProvenPause = false;
  private readonly transactionId: string;
  /** Those since the phase began. */
  private readings: PowerReading[] = [];
  private readonly registerCheck = new RegisterCheck();
  private sinceMs: number;
  private limitEndMs = 0;
  private level = 0;
  private hasStalled = false;
  private dischargeTest: DischargeTest | null = null;

  constructor(
    readonly session: Session,
    private readonly charger: Charger,
    readonly sponsor: Sponsor,
    nowMs: number,
  ) {
    this.sinceMs = nowMs;
    this.transactionId = session.transactionId;
    if (sponsor === 'operator' && charger.record.discharges === false) charger.record.discharges = null;
  }

  note(metered: Metered): void {
    if (this.dischargeTest === null) this.registerCheck.note(metered);
    if (metered.power && metered.power.takenMs > this.sinceMs) this.readings.push(metered.power);
  }

  /** The next command, if one is due. */
  step(nowMs: number): Next {
    const { session, charger, report } = this;
    const isPaused = report.phase === 'pausing' || report.phase === 'resuming';
    if (isPaused && (charger.record.resumesAfterPause === false || charger.lacksPauseProof))
      return this.conclude(nowMs);
    // The restart that follows will tell whether the car is still there.
    if (isPaused && session.interruption?.isByPause && session.endedMs === null) return null;
    const disturbance = this.disturbance(nowMs);
    if (disturbance !== null) return this.giveWay(disturbance);
    const obstacle = obstacleToTrial(session, charger);
    if (obstacle !== null) return this.finish(null, `it was broken off: ${obstacle}`);
    if (this.dischargeTest) return this.awaitDischarge(this.dischargeTest, nowMs);
    if (report.phase === 'watching') return this.sponsor === 'operator' ? this.watch(nowMs) : this.begin(nowMs);
    if (report.phase === 'limited') return this.awaitLimit(nowMs);
    return isPaused ? this.awaitResume(nowMs) : this.awaitReturn(nowMs);
  }

  /** What others have done that would pass for the charger's own doing. */
  private disturbance(nowMs: number): string | null {
    const { session, report } = this;
    const { overruledUntilMs, doubtedUntilMs, needsResend } = session.commanded;
    if (overruledUntilMs !== null) return OVERRULED;
    if (report.phase === 'watching' || this.dischargeTest) return null;
    if (!hasRoomUnderCap(session, nowMs)) return 'a limit that others have set holds the car too low';
    const isLost = needsResend && doubtedUntilMs === Number.POSITIVE_INFINITY;
    // The car's return would pass for the end of a limit that does not end by itself.
    const isLiftedAtEnd = report.phase === 'expiring' && doubtedUntilMs > this.limitEndMs - SETTLE_MS;
    return isLost || isLiftedAtEnd ? LIFTED : null;
  }

  /** In the present phase. */
  private mayHaveBeenLifted(): boolean {
    return this.session.commanded.doubtedUntilMs > this.sinceMs;
  }

  private giveWay(disturbance: string): Next {
    this.wasDisturbed = true;
    return this.finish(null, `it was broken off: ${disturbance}`);
  }

  private enter(phase: TrialPhase, sinceMs: number, found: Partial<TrialReport> = {}): void {
    this.report = { ...this.report, ...found, phase };
    this.sinceMs = sinceMs;
    this.readings = [];
  }

  /** Time for a change to happen and to show twice. */
  private patienceMs(): number {
    return VERDICT_MS + 2 * (this.report.meterIntervalMs ?? 0);
  }

  private command(level: Level): Command<Expected> {
    const vehicle = this.session.expected;
    return level === null
      ? { vehicle, level, untilMs: 0, reason: 'release' }
      : { vehicle, level, untilMs: this.limitEndMs, reason: 'test' };
  }

  private begin(nowMs: number): Next {
    const { followsLimits, limitsExpire, meterIntervalMs, reactionMs } = this.charger.record;
    this.report = { ...this.report, fullW: this.session.observed.steps.fullW, meterIntervalMs, reactionMs };
    const isForDischarge = isDischargeUntested(this.session, this.charger, nowMs);
    if (!isForDischarge && (!followsLimits || !limitsExpire)) return this.stepDown(nowMs);
    this.report = { ...this.report, limitsExpire };
    return isForDischarge ? this.discharge(nowMs) : this.pause(nowMs);
  }

  private watch(nowMs: number): Next {
    const { commanded, observed } = this.session;
    if (commanded.limit !== null) {
      this.enter('watching', nowMs + SETTLE_MS);
      return this.command(null);
    }
    const [first, last] = [this.readings.at(-READINGS_AT_FULL), this.readings.at(-1)];
    if (!first || !last || commanded.wake === 'resuming' || (last.drawW > 0 && !isAtRest(observed)))
      return nowMs - this.sinceMs > WATCH_TIMEOUT_MS ? this.finish(false, 'it sends too few power readings') : null;
    // Phases are told from the register, which takes a while.
    if (last.source === 'energy')
      return nowMs - this.sinceMs > 2 * this.patienceMs() ? this.finish(false, 'it reports energy but no power') : null;
    const meterIntervalMs = Math.round((last.receivedMs - first.receivedMs) / (READINGS_AT_FULL - 1));
    this.report = { ...this.report, fullW: last.drawW, meterIntervalMs };
    if (hasRoomForTrial(this.session, last.drawW)) return this.stepDown(nowMs);
    if (this.mayDischarge(nowMs)) return this.discharge(nowMs);
    return this.finish(null, 'the car draws too little to step down; try with an emptier battery');
  }

  private stepDown(nowMs: number): Next {
    const { floorLevel, wattsPerLevel } = this.session.observed.steps;
    this.enter('limited', nowMs, { limitW: floorLevel * wattsPerLevel });
    this.level = floorLevel;
    this.hasStalled = false;
    this.limitEndMs = nowMs + this.patienceMs();
    return this.command(floorLevel);
  }

  private awaitLimit(nowMs: number): Next {
    const { commanded, observed } = this.session;
    const limitW = this.level * observed.steps.wattsPerLevel;
    const seen = this.readings.find(({ drawW }) => drawW <= limitW + marginW(observed.steps));
    if (nowMs < this.limitEndMs) {
      if (commanded.limit === null) return this.finish(false, 'it rejected the limit');
      if (!commanded.isStalled) return null;
    }
    const isLate = !seen || seen.takenMs - this.sinceMs > VERDICT_MS;
    if (isLate && this.mayHaveBeenLifted()) return this.giveWay(LIFTED);
    if (!seen) {
      if (!this.charger.answersCommands || this.limitEndMs - commanded.acceptedMs < VERDICT_MS)
        return this.finish(null, 'it answered the limit too late, or not at all');
      this.report = { ...this.report, limitedW: this.readings.at(-1)?.drawW ?? null };
      if (this.readings.length === 0) return this.finish(null, 'it sent no reading under the limit');
      condemn(this.charger, 'ignored', nowMs);
      return this.finish(false, 'it accepted the limit and did not follow it');
    }
    const limitedW = (this.readings.findLast(({ takenMs }) => takenMs < this.limitEndMs - 1_000) ?? seen).drawW;
    const reactionMs = Math.max(0, seen.takenMs - Math.max(this.sinceMs, commanded.acceptedMs));
    this.hasStalled = commanded.isStalled || limitedW < limitW / 2;
    this.enter(this.hasStalled ? 'released' : 'expiring', Math.min(nowMs, this.limitEndMs), {
      limitW,
      limitedW,
      reactionMs,
    });
    return this.hasStalled ? this.command(null) : null;
  }

  /** A car that resumes only once it is released shows that the limit had not ended. */
  private awaitReturn(nowMs: number): Next {
    const { phase, limitW } = this.report;
    const { steps } = this.session.observed;
    // It need only be on its way, since some cars ramp up for minutes.
    if (this.readings.some(({ drawW }) => drawW > (limitW ?? 0) + 2 * marginW(steps))) {
      if (!this.hasStalled) return this.judgeFloor(phase === 'expiring', nowMs);
      if (steps.floorLevel > this.level) return this.stepDown(nowMs);
      condemn(this.charger, 'stalled', nowMs);
      return this.finish(false, 'the car stops charging at the least limit');
    }
    if (nowMs - this.sinceMs < this.patienceMs() + (this.hasStalled ? LONGEST_START_MS : 0)) return null;
    if (phase === 'released') return this.finish(null, 'the car did not return to full power, also not when released');
    this.enter('released', nowMs);
    return this.command(null);
  }

  private judgeFloor(limitsExpire: boolean, nowMs: number): Next {
    const { reactionMs, meterIntervalMs } = this.report;
    const isSlow = (reactionMs ?? 0) > VERDICT_MS && (meterIntervalMs ?? 0) <= MAX_METER_INTERVAL_MS;
    const { record } = this.charger;
    Object.assign(record, { followsLimits: !isSlow, judgedMs: nowMs, meterIntervalMs, limitsExpire });
    // It may have been at its floor already.
    record.reactionMs = this.sponsor === 'operator' ? reactionMs : (record.reactionMs ?? reactionMs);
    this.report = { ...this.report, limitsExpire };
    if (isSlow) return this.finish(false, 'it takes over 30 s to react');
    // Only a charger that ends a limit by itself is trusted with a pause.
    const isOpen = record.resumesAfterPause === null || this.sponsor === 'operator';
    return limitsExpire && isOpen && allowsPause(this.session, this.charger) ? this.pause(nowMs) : this.conclude(nowMs);
  }

  private pause(nowMs: number): Next {
    this.enter('pausing', nowMs);
    this.limitEndMs = nowMs + this.patienceMs();
    return this.command(PAUSE);
  }

  private awaitResume(nowMs: number): Next {
    const { commanded, observed } = this.session;
    const [{ record }, { steps }] = [this.charger, observed];
    if (this.report.phase === 'resuming') {
      const isBack = this.readings.some(({ drawW }) => drawW > heldAtW(steps, steps.floorLevel) / 2);
      if (!isBack) return nowMs - this.sinceMs > 2 * LONGEST_START_MS ? this.conclude(nowMs) : null;
      record.resumesAfterPause ??= true;
      this.hasProvenPause = this.session.transactionId === this.transactionId;
      return this.conclude(nowMs);
    }
    if (nowMs < this.limitEndMs) return commanded.limit === null ? this.conclude(nowMs) : null;
    if (this.readings.some(({ drawW }) => drawW < METER_NOISE_W)) {
      this.enter('resuming', this.limitEndMs);
      return null;
    }
    if (this.mayHaveBeenLifted()) return this.giveWay(LIFTED);
    // Some go no lower than their floor, and are of use all the same.
    if (this.readings.length > 0) record.resumesAfterPause = false;
    return this.conclude(nowMs);
  }

  private mayDischarge(nowMs: number): boolean {
    const { session, charger } = this;
    return charger.record.limitsExpire === true && testLevelOf(session, charger, nowMs) !== PAUSE;
  }

  private discharge(nowMs: number): Next {
    const { session, charger } = this;
    this.enter('discharging', nowMs);
    this.dischargeTest = new DischargeTest(
      session,
      charger,
      testLevelOf(session, charger, nowMs),
      this.patienceMs(),
      nowMs,
    );
    return this.dischargeTest.command();
  }

  private awaitDischarge(test: DischargeTest, nowMs: number): Next {
    const next = test.step(this.readings.at(-1), nowMs);
    this.report = { ...this.report, phase: test.phase };
    if (next === null || 'vehicle' in next) return next;
    const { problem, ...found } = next;
    const { record } = this.charger;
    record.discharges = found.discharges ?? record.discharges;
    if (problem) noteProblem(this.charger, `${problem}; it is not discharged again`, nowMs);
    this.report = { ...this.report, ...found };
    return this.conclude(nowMs);
  }

  private conclude(nowMs: number): Next {
    const { record } = this.charger;
    const isNext = this.sponsor === 'operator' && this.dischargeTest === null && unfitness(record, nowMs) === null;
    if (isNext && this.mayDischarge(nowMs)) return this.discharge(nowMs);
    record.meterErrorPct = this.registerCheck.errorPct ?? record.meterErrorPct;
    this.report = { ...this.report, resumesAfterPause: record.resumesAfterPause };
    const reason = unfitness(record, nowMs);
    return this.finish(reason === null, reason);
  }

  private finish(fit: boolean | null, reason: string | null): Next {
    const { record } = this.charger;
    this.report = { ...this.report, phase: 'done', fit, reason, meterErrorPct: record.meterErrorPct };
    record.lastTest = this.report;
    this.isOver = true;
    // A car that sleeps needs its wake-up first.
    return this.session.commanded.wake === 'asleep' ? null : this.command(null);
  }
}

export function hasRoomForTrial({ observed: { steps } }: Session, drawW: number): boolean {
  return drawW >= heldAtW({ ...steps, uptake: 1, reactiveVar: 0 }, steps.floorLevel) + 3 * marginW(steps);
}

export function hasRoomUnderCap(session: Session, nowMs: number): boolean {
  return hasRoomForTrial(session, recentCapW(session.observed, nowMs));
}

/** Only a charger that ends a limit by itself is trusted with a discharge. */
export function isDischargeUntested(session: Session, charger: Charger, nowMs: number): boolean {
  const { limitsExpire, discharges } = charger.record;
  return limitsExpire === true && discharges === null && testLevelOf(session, charger, nowMs) !== PAUSE;
}

/** Whether driver and charger allow one, counted on or not. */
export function allowsPause({ promised: { wish } }: Session, charger: Charger): boolean {
  const { resumesAfterPause, sleptThroughPause } = charger.record;
  return wish?.mayPause !== false && isPausable(charger) && resumesAfterPause !== false && !sleptThroughPause;
}

/** A test must not cost the driver energy either. */
export function obstacleToTrial(session: Session, charger: Charger): string | null {
  if (session.endedMs !== null || session.interruption !== null) return 'the charge has ended';
  if (charger.protocol === null) return 'the charger is offline';
  if (session.commanded.overruledUntilMs !== null) return OVERRULED;
  if (session.promised.wish?.permission === false) return 'the driver has withheld permission';
  return session.expected.urgency === 'promise' ? 'the car needs full power to be ready in time' : null;
}
