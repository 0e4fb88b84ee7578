import { MINUTE_MS } from '../../../../chaincode/rules/units.js';
import { WAKE_UP_MS } from '../../control/control-step.js';
import { PAUSE } from '../../control/steps.js';
import type { Command } from '../../control/vehicle.js';
import { type Charger, isPausable, sessionsAt } from '../charger.js';
import { lackingReserveWh } from '../discharge/battery.js';
import type { Roster } from '../roster.js';
import type { Expected, Session } from '../session.js';
import { ignoresLimits, MAX_METER_INTERVAL_MS } from './track-record.js';
import { allowsPause, hasRoomForTrial, hasRoomUnderCap, isDischargeUntested, obstacleToTrial, Trial } from './trial.js';
import type { Sponsor } from './trial-report.js';

/** A trial is over by then, and its car back at full power. */
export const TRIAL_MS = 5 * MINUTE_MS;
/** A trial that could not tell is tried again, but not for ever. */
const MOST_TRIES = 3;
const TRY_AGAIN_MS = 20_000;
/** One that others disturbed does not count, and so must be seldom. */
const TRY_AFTER_DISTURBANCE_MS = 10 * MINUTE_MS;
/** Of the power that may be on trial, this share starts at one sample. Starts and ends then cancel out. */
const STARTING_SHARE = 0.03;

interface Turn {
  tries: number;
  fromMs: number;
}

/** Runs the operator's tests, and the trials by which the gateway comes to trust a charger. */
export class Trials {
  private readonly running = new Map<Charger, Trial>();
  /** Their chargers have something to prove. */
  private readonly waiting = new Map<Session, Turn>();
  /** Tested without permission, so that the controller does not look after them. */
  private readonly outsiders = new Set<Session>();

  constructor(private readonly roster: Roster) {}

  consider(session: Session): void {
    if (session.promised.permitted === null && session.commanded.hasLimited) this.outsiders.add(session);
    else if (!this.waiting.has(session)) this.waiting.set(session, { tries: 0, fromMs: 0 });
  }

  /** With all its tries again. */
  considerAfresh(session: Session): void {
    this.waiting.delete(session);
    this.consider(session);
  }

  /** For a charger that may have something new to prove. */
  reconsider(charger: Charger): void {
    for (const session of sessionsAt(charger)) if (session.promised.permitted !== null) this.consider(session);
  }

  /** It takes the place of one that is running. */
  start(session: Session, sponsor: Sponsor, nowMs: number): void {
    const charger = this.roster.charger(session.chargerId);
    this.close(charger, nowMs);
    this.roster.intake.unsettle(session);
    const trial = new Trial(session, charger, sponsor, nowMs);
    charger.trial = trial;
    charger.hasUntriedForm = false;
    this.running.set(charger, trial);
    if (session.promised.permitted === null) this.outsiders.add(session);
  }

  /** How far the cars on trial may move the pool together, each at its own time. */
  swingW(): number {
    return Math.sqrt([...this.running.values()].reduce((sum, { session }) => sum + session.observed.peakW ** 2, 0));
  }

  /** Starts those that are due, while the cars on trial have no more than `roomW` of full power. */
  startDue(roomW: number, nowMs: number): Session[] {
    const started: Session[] = [];
    let leftW = [...this.running.values()].reduce((restW, { session }) => restW - session.observed.peakW, roomW);
    let startingW = STARTING_SHARE * roomW;
    for (const [session, turn] of this.waitingInTurn()) {
      if (leftW <= 0 || startingW <= 0) break;
      const charger = this.roster.charger(session.chargerId);
      if (charger.trial || nowMs < turn.fromMs) continue;
      if (session.endedMs !== null || turn.tries >= MOST_TRIES || isSettled(session, charger))
        this.waiting.delete(session);
      else if (
        session.observed.peakW <= leftW &&
        (isDischargeUntested(session, charger, nowMs)
          ? allowsDischargeTest(session, charger, nowMs)
          : hasQuestion(session, charger, nowMs) && allowsTrial(session, charger, nowMs))
      ) {
        turn.tries += 1;
        leftW -= session.observed.peakW;
        startingW -= session.observed.peakW;
        this.start(session, 'gateway', nowMs);
        started.push(session);
      }
    }
    return started;
  }

  /** A limit that may never end puts a driver at risk, while an untested discharge only costs a gain. */
  private *waitingInTurn(): Iterable<[Session, Turn]> {
    const later: [Session, Turn][] = [];
    for (const entry of this.waiting) {
      const [{ chargerId, promised }] = entry;
      if (promised.wish?.discharge && this.roster.charger(chargerId).record.limitsExpire) later.push(entry);
      else yield entry;
    }
    yield* later;
  }

  forget(session: Session): void {
    this.waiting.delete(session);
    this.outsiders.delete(session);
  }

  /** The commands that are due. */
  step(nowMs: number): Command<Expected>[] {
    const commands = [...this.running].flatMap(([charger, trial]) => {
      const { session } = trial;
      if (session.endedMs === null) this.roster.intake.reassess(session, nowMs, charger);
      const { phase } = trial.report;
      const command = trial.step(nowMs);
      if (trial.isOver) this.close(charger, nowMs);
      if (trial.isOver && trial.hasProvenPause && trial.sponsor === 'operator')
        for (const proven of this.roster.provePauses(charger, nowMs)) this.reconsider(proven);
      // A limit on an outsider is otherwise on no list after a crash.
      const isTelling = trial.isOver || (trial.sponsor === 'operator' && phase !== trial.report.phase);
      if (isTelling) this.roster.store.now(charger, session);
      return command && session.endedMs === null ? [command] : [];
    });
    return [...commands, ...[...this.outsiders].flatMap((session) => this.lookAfter(session, commands, nowMs))];
  }

  private close(charger: Charger, nowMs: number): void {
    const trial = this.running.get(charger);
    if (trial === undefined) return;
    this.running.delete(charger);
    charger.trial = null;
    this.roster.intake.unsettle(trial.session);
    const turn = this.waiting.get(trial.session);
    if (turn) turn.fromMs = nowMs + (trial.wasDisturbed ? TRY_AFTER_DISTURBANCE_MS : TRY_AGAIN_MS);
    if (turn && trial.wasDisturbed && trial.sponsor === 'gateway') turn.tries -= 1;
    // The test of discharge that may follow has tries of its own.
    if (turn && trial.report.fit && trial.report.limitW !== null && charger.record.resumesAfterPause) turn.tries = 0;
    this.roster.passOnFault(charger);
  }

  private lookAfter(session: Session, given: readonly Command<Expected>[], nowMs: number): Command<Expected>[] {
    const { commanded, expected: vehicle, interruption, promised } = session;
    const charger = this.roster.charger(session.chargerId);
    if (promised.permitted !== null) this.outsiders.delete(session);
    const isBusy = charger.trial?.session === session || given.some((command) => command.vehicle === vehicle);
    if (isBusy || promised.permitted || interruption || charger.protocol === null || nowMs < commanded.quietUntilMs)
      return [];
    this.roster.intake.reassess(session, nowMs, charger);
    if (commanded.wake === 'asleep') return [{ vehicle, level: PAUSE, untilMs: nowMs + WAKE_UP_MS, reason: 'wake-up' }];
    const isHeld = commanded.wake !== 'waking' && (commanded.limit !== null || commanded.needsResend);
    return isHeld ? [{ vehicle, level: null, untilMs: 0, reason: 'release' }] : [];
  }
}

function isSettled({ promised }: Session, charger: Charger): boolean {
  const { record, traits, hasUntriedForm } = charger;
  if (record.limitsExpire === false) return true;
  if (promised.wish?.discharge && record.discharges === null && traits.discharge) return false;
  return record.limitsExpire === true && !hasUntriedForm && (record.resumesAfterPause !== null || !isPausable(charger));
}

function hasQuestion(session: Session, charger: Charger, nowMs: number): boolean {
  if (ignoresLimits(charger.record, nowMs)) return charger.hasUntriedForm;
  return (
    charger.record.limitsExpire === null || (charger.record.resumesAfterPause === null && allowsPause(session, charger))
  );
}

function allowsTrial(session: Session, charger: Charger, nowMs: number): boolean {
  const { expected, observed, commanded, promised } = session;
  const { exclusion, scheduleW, ceilingW, urgency, releaseMs, isReachable, isRestricted, remainingWh } = expected;
  // Between its limits the car draws full power, for which its area must have room.
  const isPlanned = exclusion === null && scheduleW !== null && ceilingW === Number.POSITIVE_INFINITY;
  const isFree = exclusion === 'unfit' && charger.hasUntriedForm && observed.reading?.source !== 'energy';
  return (
    (isPlanned || isFree) &&
    isReachable &&
    !isRestricted &&
    urgency === 'none' &&
    remainingWh > 0 &&
    lackingReserveWh(observed, promised.wish) === 0 &&
    releaseMs - nowMs > 2 * TRIAL_MS &&
    observed.rating === 'rated' &&
    commanded.wake === 'awake' &&
    commanded.limit?.level !== PAUSE &&
    (charger.record.meterIntervalMs ?? Number.POSITIVE_INFINITY) <= MAX_METER_INTERVAL_MS &&
    hasRoomForTrial(session, observed.steps.fullW) &&
    hasRoomUnderCap(session, nowMs) &&
    obstacleToTrial(session, charger) === null
  );
}

function allowsDischargeTest(session: Session, charger: Charger, nowMs: number): boolean {
  const { expected, observed, commanded } = session;
  return (
    (expected.exclusion === null || expected.exclusion === 'charged') &&
    expected.isReachable &&
    !expected.isRestricted &&
    expected.ceilingW === Number.POSITIVE_INFINITY &&
    expected.releaseMs - nowMs > 2 * TRIAL_MS &&
    observed.rating === 'rated' &&
    commanded.wake === 'awake' &&
    charger.record.meterIntervalMs !== null &&
    obstacleToTrial(session, charger) === null
  );
}
