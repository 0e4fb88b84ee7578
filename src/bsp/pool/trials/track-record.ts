import { DAY_MS, HOUR_MS } from '../../../../chaincode/rules/units.js';
import type { TrialReport } from './trial-report.js';

/** A charger that ignored a limit gets another chance after this long. */
const RETRY_AFTER_MS = 6 * HOUR_MS;
/** With ten seconds to react, a slower meter would show the answer after the response time. */
export const MAX_METER_INTERVAL_MS = 21_000;
/** A charger that is still over its limit after this long ignores it. */
export const VERDICT_MS = 30_000;
export const MAX_METER_ERROR_PCT = 25;

/** What a charger has shown, in service or in a test. It is stored; null is "not seen yet". */
export interface TrackRecord {
  followsLimits: boolean | null;
  judgedMs: number;
  /** From a command to the first reading that shows it, averaged. */
  reactionMs: number | null;
  meterIntervalMs: number | null;
  /** By how much its power readings exceed what its energy register says. */
  meterErrorPct: number | null;
  limitsExpire: boolean | null;
  /** A car here once did not resume after a pause. */
  sleptThroughPause: boolean;
  pauseEndsTransaction: boolean;
  /** False for either of those, and for a charger that does not pause at all. */
  resumesAfterPause: boolean | null;
  /** It follows a discharge, and ends it by itself. */
  discharges: boolean | null;
  lastTest: TrialReport | null;
  /** By connector: a car that we had held back lost its transaction, and is taken to wait there until then. */
  cutShortUntilMs: Record<number, number>;
  /** Counted in UTC days since 1970. */
  writeDay: number;
  writes: number;
}

export type Fitness = 'untested' | 'fit' | 'unfit';

export function blankRecord(): TrackRecord {
  return {
    followsLimits: null,
    judgedMs: 0,
    reactionMs: null,
    meterIntervalMs: null,
    meterErrorPct: null,
    limitsExpire: null,
    sleptThroughPause: false,
    pauseEndsTransaction: false,
    resumesAfterPause: null,
    discharges: null,
    lastTest: null,
    cutShortUntilMs: {},
    writeDay: 0,
    writes: 0,
  };
}

export function ignoresLimits(record: TrackRecord, nowMs: number): boolean {
  return record.followsLimits === false && nowMs - record.judgedMs <= RETRY_AFTER_MS;
}

/** Why the charger cannot be used for aFRR, or null. */
export function unfitness(record: TrackRecord, nowMs: number): string | null {
  if (ignoresLimits(record, nowMs)) return 'it does not follow limits';
  if (record.limitsExpire === false) return 'its limits do not end by themselves';
  if ((record.meterIntervalMs ?? 0) > MAX_METER_INTERVAL_MS) return 'it reports power too seldom';
  return Math.abs(record.meterErrorPct ?? 0) > MAX_METER_ERROR_PCT ? 'its power and energy readings disagree' : null;
}

export function fitnessOf(record: TrackRecord, nowMs: number): Fitness {
  if (unfitness(record, nowMs) !== null) return 'unfit';
  return isSteerable(record) && record.limitsExpire ? 'fit' : 'untested';
}

/** Enough for a bid to count on it, under short limits if need be. */
export function isSteerable({ followsLimits, meterIntervalMs }: TrackRecord): boolean {
  return followsLimits === true && meterIntervalMs !== null;
}

export function writesToday(record: TrackRecord, nowMs: number): number {
  return record.writeDay === Math.floor(nowMs / DAY_MS) ? record.writes : 0;
}

export function countWrite(record: TrackRecord, nowMs: number): void {
  record.writes = writesToday(record, nowMs) + 1;
  record.writeDay = Math.floor(nowMs / DAY_MS);
}
