import { DAY_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { pick, seededRandom } from '../../runtime/random.js';
import type { FleetInput, FleetPlan, Period, PlannedCharger } from './fleet-plan.js';
import { usualDepartureMs, VisitMaker } from './visits.js';

const PAST_DAYS = 8;

/** Each session is drawn by its time of day, and has a charger to itself. A standing wish is the whole file's. */
export function drawnFleet(input: FleetInput, span: Period): FleetPlan {
  const { seed, sessionsPerDay } = input;
  const maker = new VisitMaker(input);
  const usualMs = usualDepartureMs(maker.sessions);
  const firstMidnightMs = periodStartMs(maker.clock.wallMs(span.fromMs), DAY_MS) - PAST_DAYS * DAY_MS;

  function* until({ fromMs, untilMs }: Period): Generator<PlannedCharger> {
    for (let day = 0; firstMidnightMs + day * DAY_MS < maker.clock.wallMs(untilMs); day++) {
      const random = seededRandom(seed, `sessions/${day}`);
      for (let number = Math.ceil(day * sessionsPerDay); number < (day + 1) * sessionsPerDay; number++) {
        const [session, regular] = [pick(random, maker.sessions), maker.regular(usualMs, random)];
        const wallMs = firstMidnightMs + day * DAY_MS + (session.wallMs % DAY_MS);
        const visit = maker.visit(session, wallMs, regular, random);
        if (visit.plugInMs < untilMs && visit.leavesMs > fromMs - PAST_DAYS * DAY_MS)
          yield { number: number + 1, standingWish: regular.standingWish, visits: [visit] };
      }
    }
  }
  const changes = [...until(span)]
    .flatMap(({ visits }) => visits)
    .flatMap(({ plugInMs, leavesMs }) => [[plugInMs, 1] as const, [leavesMs, -1] as const])
    .sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  let [plugged, chargers] = [0, 1];
  for (const [, change] of changes) {
    plugged += change;
    chargers = Math.max(chargers, plugged);
  }
  return { method: 'drawn', chargers, copies: sessionsPerDay / maker.sessions.length, until };
}
