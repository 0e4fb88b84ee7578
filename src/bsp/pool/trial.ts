import { drawAt } from '../control/steps.js';
import type { Command } from '../control/vehicle.js';
import type { PowerReading } from '../edge.js';
import { marginW } from './learn-steps.js';
import { isAtRest, LONGEST_START_MS } from './ramp.js';
import type { Expected, Session } from './session.js';
import { MAX_METER_INTERVAL_MS, type TrackRecord, unfitness, VERDICT_MS } from './track-record.js';

const READINGS_AT_FULL = 3;
const WATCH_TIMEOUT_MS = 300_000;
/** For a released car to be back at full power. */
const SETTLE_MS = 15_000;

/** What a trial needs of the charger. */
interface Charger {
  readonly protocol: string | null;
  readonly record: TrackRecord;
}

type Phase = 'watching' | 'limited' | 'expiring' | 'released' | 'done';

export interface TrialReport {
  readonly phase: Phase;
  /** Null while it runs, and when it could not tell. */
  readonly fit: boolean | null;
  /** Why it is unfit, or why the test could not tell. */
  readonly reason: string | null;
  readonly fullW: number | null;
  readonly meterIntervalMs: number | null;
  readonly limitW: number | null;
  /** The draw under the limit. */
  readonly limitedW: number | null;
  readonly reactionMs: number | null;
  readonly limitsExpire: boolean | null;
  readonly meterErrorPct: number | null;
}

/** Steps one charging car down to its floor, lets the limit run out, and says what the charger showed. */
export class Trial {
  report: TrialReport = {
    phase: 'watching',
    fit: null,
    reason: null,
    fullW: null,
    meterIntervalMs: null,
    limitW: null,
    limitedW: null,
    reactionMs: null,
    limitsExpire: null,
    meterErrorPct: null,
  };
  /** Those since the phase began. */
  private readings: PowerReading[] = [];
  private sinceMs: number;
  private limitEndMs = 0;

  /** `session` is null once the trial is over. */
  constructor(
    public session: Session | null,
    private readonly charger: Charger,
    nowMs: number,
  ) {
    this.sinceMs = nowMs;
  }

  note(reading: PowerReading): void {
    if (reading.takenMs > this.sinceMs) this.readings.push(reading);
  }

  /** The next command, if one is due. */
  step(nowMs: number): Command<Expected> | null {
    const { session } = this;
    if (session === null) return null;
    const obstacle = obstacleToTrial(session, this.charger);
    if (obstacle !== null) return this.finish(session, null, `it was broken off: ${obstacle}`);
    const { phase } = this.report;
    if (phase === 'watching') return this.watch(session, nowMs);
    return phase === 'limited' ? this.awaitLimit(session, nowMs) : this.awaitReturn(session, nowMs);
  }

  private enter(phase: Phase, sinceMs: number, found: Partial<TrialReport> = {}): void {
    this.report = { ...this.report, ...found, phase };
    this.sinceMs = sinceMs;
    this.readings = [];
  }

  /** Time for a change to happen and to show twice. */
  private patienceMs(): number {
    return VERDICT_MS + 2 * (this.report.meterIntervalMs ?? 0);
  }

  private watch(session: Session, nowMs: number): Command<Expected> | null {
    if (session.commanded.limit !== null) {
      this.enter('watching', nowMs + SETTLE_MS);
      return release(session);
    }
    const [first, last] = [this.readings.at(-READINGS_AT_FULL), this.readings.at(-1)];
    if (!first || !last || (last.drawW > 0 && !isAtRest(session.observed)))
      return nowMs - this.sinceMs > WATCH_TIMEOUT_MS
        ? this.finish(session, false, 'it sends too few power readings')
        : null;
    if (last.source === 'energy') return this.finish(session, false, 'it reports energy but no power');
    const { steps } = session.observed;
    const limitW = steps.floorLevel * steps.wattsPerLevel;
    if (last.drawW < limitW + 3 * marginW(steps))
      return this.finish(session, null, 'the car draws too little to step down; try with an emptier battery');
    const meterIntervalMs = Math.round((last.receivedMs - first.receivedMs) / (READINGS_AT_FULL - 1));
    this.enter('limited', nowMs, { fullW: last.drawW, meterIntervalMs, limitW });
    this.limitEndMs = nowMs + this.patienceMs();
    return { vehicle: session.expected, level: steps.floorLevel, untilMs: this.limitEndMs, reason: 'test' };
  }

  private awaitLimit(session: Session, nowMs: number): Command<Expected> | null {
    const limitW = drawAt(session.observed.steps, session.observed.steps.floorLevel);
    const seen = this.readings.find(({ drawW }) => drawW <= limitW + marginW(session.observed.steps));
    if (session.commanded.limit === null && nowMs < this.limitEndMs)
      return this.finish(session, false, 'it rejected the limit');
    if (nowMs < this.limitEndMs) return null;
    const limitedW =
      (seen && this.readings.findLast(({ takenMs }) => takenMs < this.limitEndMs - 1_000)?.drawW) ??
      this.readings.at(-1)?.drawW ??
      null;
    this.enter('expiring', this.limitEndMs, {
      limitW,
      limitedW,
      reactionMs: seen ? seen.takenMs - this.sinceMs : null,
    });
    return seen ? null : this.finish(session, false, 'it accepted the limit and did not follow it');
  }

  /** A car that resumes only once it is released shows that the limit had not ended. */
  private awaitReturn(session: Session, nowMs: number): Command<Expected> | null {
    const { phase, limitW, limitedW } = this.report;
    // It need only be on its way, since some cars ramp up for minutes.
    if (this.readings.some(({ drawW }) => drawW > (limitW ?? 0) + 2 * marginW(session.observed.steps))) {
      this.report = { ...this.report, limitsExpire: phase === 'expiring' };
      return this.conclude(session, nowMs);
    }
    if (nowMs - this.sinceMs < this.patienceMs() + (limitedW === 0 ? LONGEST_START_MS : 0)) return null;
    if (phase === 'released')
      return this.finish(session, null, 'the car did not return to full power, also not when released');
    this.enter('released', nowMs);
    return release(session);
  }

  private conclude(session: Session, nowMs: number): Command<Expected> {
    const { reactionMs, meterIntervalMs, limitsExpire } = this.report;
    const isSlow = (reactionMs ?? 0) > VERDICT_MS && (meterIntervalMs ?? 0) <= MAX_METER_INTERVAL_MS;
    const record = Object.assign(this.charger.record, {
      followsLimits: !isSlow,
      judgedMs: nowMs,
      reactionMs,
      meterIntervalMs,
      limitsExpire,
    });
    const reason = isSlow ? 'it takes over 30 s to react' : unfitness(record, nowMs);
    return this.finish(session, reason === null, reason);
  }

  private finish(session: Session, fit: boolean | null, reason: string | null): Command<Expected> {
    this.report = { ...this.report, phase: 'done', fit, reason, meterErrorPct: this.charger.record.meterErrorPct };
    this.session = null;
    return release(session);
  }
}

const release = ({ expected: vehicle }: Session): Command<Expected> => ({
  vehicle,
  level: null,
  untilMs: 0,
  reason: 'release',
});

/** A test must not cost the driver energy either. */
export function obstacleToTrial(session: Session, charger: Charger): string | null {
  if (session.endedMs !== null) return 'the car was unplugged';
  if (charger.protocol === null) return 'the charger is offline';
  if (session.promised.wish?.permission === false) return 'the driver has withheld permission';
  return session.expected.urgency === 'promise' ? 'the car needs full power to be ready in time' : null;
}
