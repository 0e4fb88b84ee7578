import { DAY_MS, HOUR_MS } from '../../../chaincode/rules/units.js';
import { isWeekend, laterInDayMs, type WallMs } from '../planning/calendar.js';
import { ExpectedMember, type Member } from '../planning/cohort.js';
import type { PastSession } from '../planning/past-session.js';
import { LEAST_ISPS } from '../planning/plans/flexible.js';

const MOST_DAYS = 4;
const OLDEST_DAY = 7 * MOST_DAYS;
/** A session is known once it has ended, and at the gate many from the last days have not. */
const LATEST_DAY = 4;
/** A larger fleet is thinned out, which costs about 2 % in precision. */
const MOST_SESSIONS = 10_000;

export interface Span {
  readonly fromMs: number;
  readonly untilMs: number;
}

/**
 * What came in this span on earlier days, moved to it: on the same weekday where two such days are known, else on the
 * same kind of day, else on any. `dayMs` is a time in the day that is sold.
 */
export function pastDaysLike(past: readonly PastSession[], span: Span, dayMs: number, wallMs: WallMs): PastSession[][] {
  const sinceMs = past.reduce((leastMs, { pluggedMs }) => Math.min(leastMs, pluggedMs), Number.POSITIVE_INFINITY);
  const known = Array.from({ length: OLDEST_DAY - LATEST_DAY + 1 }, (_, i) => LATEST_DAY + i)
    .map((back) => ({ back, shiftMs: back * DAY_MS + laterInDayMs(wallMs(dayMs - back * DAY_MS), wallMs(dayMs)) }))
    .filter(({ shiftMs }) => span.fromMs - shiftMs >= sinceMs);
  const sameWeekday = known.filter(({ back }) => back % 7 === 0);
  const sameKind = known.filter(({ shiftMs }) => isWeekend(wallMs(dayMs - shiftMs)) === isWeekend(wallMs(dayMs)));
  const days = sameWeekday.length >= 2 ? sameWeekday : sameKind.length > 0 ? sameKind : known;
  return days.slice(0, MOST_DAYS).map(({ shiftMs }) =>
    past
      .filter(({ pluggedMs }) => pluggedMs + shiftMs >= span.fromMs && pluggedMs + shiftMs < span.untilMs)
      .map((session) => ({
        ...session,
        pluggedMs: session.pluggedMs + shiftMs,
        leftMs: session.leftMs + shiftMs,
        statedDepartureMs: session.statedDepartureMs + shiftMs,
      })),
  );
}

/** The days' sessions as one mean day, under the plan `flexible`. No pause counts as room, since a car has few to give. */
export function cohortOfDays(days: readonly (readonly PastSession[])[], steeredShare: number, ispMs: number): Member[] {
  const sessions = days.flat().sort((a, b) => a.pluggedMs - b.pluggedMs);
  const oneIn = Math.max(1, Math.ceil(sessions.length / MOST_SESSIONS));
  return sessions
    .filter((_, i) => i % oneIn === 0)
    .map((past) => new ExpectedMember(past, oneIn / days.length, plannedShareOf(past, ispMs), steeredShare))
    .sort((a, b) => a.releaseMs - b.releaseMs);
}

/** Where between floor and full power the plan holds it, on the mean: halfway at first, and at the floor near its end. */
function plannedShareOf(past: PastSession, ispMs: number): number {
  const { floorW, fullW, pluggedMs, statedDepartureMs } = past;
  const energyWh = past.takenWh ?? past.wishedWh;
  const halfwayW = (floorW + fullW) / 2;
  const lastWh = Math.min(energyWh, (halfwayW * LEAST_ISPS * ispMs) / HOUR_MS);
  const usualW = energyWh / Math.max(lastWh / floorW + (energyWh - lastWh) / halfwayW, Number.MIN_VALUE);
  const evenW = (energyWh * HOUR_MS) / Math.max(1, statedDepartureMs - pluggedMs - HOUR_MS);
  return Math.min(1, Math.max(0, Math.max(usualW, evenW) - floorW) / Math.max(1, fullW - floorW));
}
