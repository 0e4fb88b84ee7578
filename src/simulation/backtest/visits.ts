import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { AC_FLOOR_A, NOMINAL_VOLTAGE_V } from '../../bsp/control/steps.js';
import { SLOT_MS } from '../../bsp/planning/cohort.js';
import { HISTORY_MS, type PastSession } from '../../bsp/planning/history.js';
import { schedule } from '../../bsp/planning/plan.js';
import { PLANS } from '../../bsp/planning/plans/index.js';
import type { PlanName } from '../../bsp/planning/plans/names.js';
import { chargeFor } from '../../chargepoint/battery.js';
import { ratedW, type Visit } from '../../chargepoint/visit.js';
import type { SessionRow, UserPowerRow } from '../../datasets/index.js';
import { timeOfDayIn } from '../../datasets/time-series.js';
import { pick, seededRandom } from '../../runtime/random.js';
import { replayVisit } from '../replayed-visits.js';

const NOTHING_AROUND = {
  limitW: Number.POSITIVE_INFINITY,
  loadW: () => 0,
  forecastW: () => 0,
  priceCentsPerMWh: () => 0,
};

export interface FleetInput {
  readonly sessions: readonly SessionRow[];
  readonly userPower?: readonly UserPowerRow[];
  readonly sessionsPerDay: number;
  readonly zone: string;
  readonly seed: number;
  readonly plan: PlanName;
  readonly rulebook: Rulebook;
}

/** The visits between `fromMs` and `untilMs`, and those of the week before that had ended, for the gateway to learn from. */
export function drawVisits(
  input: FleetInput,
  fromMs: number,
  untilMs: number,
): { visits: Visit[]; past: PastSession[] } {
  const { sessions, userPower = [], sessionsPerDay, zone, seed } = input;
  const timeOfDayMs = timeOfDayIn(zone);
  const users = new Map(userPower.map((user) => [user.userId, user]));
  const [visits, past]: [Visit[], PastSession[]] = [[], []];
  const firstMidnightMs = fromMs - timeOfDayMs(fromMs) - HISTORY_MS;
  for (let midnightMs = firstMidnightMs, day = 0; midnightMs < untilMs; midnightMs += DAY_MS, day++) {
    const random = seededRandom(seed, `sessions/${day}`);
    for (let count = 0; count < sessionsPerDay; count++) {
      const row = pick(random, sessions);
      const user = users.get(row.userId ?? '');
      const plugInMs = midnightMs + timeOfDayMs(row.plugInMs);
      const leavesMs = plugInMs + Math.max(MINUTE_MS, row.plugOutMs - row.plugInMs);
      const stay = {
        plugInMs,
        leavesMs,
        energyWh: row.energyWh,
        powerW: user?.powerW ?? row.maxPowerW,
        batteryWh: user?.batteryWh ?? null,
      };
      const visit = replayVisit(stay, random);
      if (visit.leavesMs <= fromMs && visit.permits) past.push(pastOf(visit));
      else if (visit.leavesMs > fromMs && visit.plugInMs < untilMs)
        visits.push(visit.plugInMs < fromMs ? underWay(visit, fromMs, input) : visit);
    }
  }
  return { visits: visits.sort((a, b) => a.plugInMs - b.plugInMs), past };
}

const floorW = ({ car }: Visit): number => AC_FLOOR_A * NOMINAL_VOLTAGE_V * car.phases;

function pastOf(visit: Visit): PastSession {
  const { plugInMs, leavesMs, statedDepartureMs, energyWh, car } = visit;
  return {
    pluggedMs: plugInMs,
    leftMs: leavesMs,
    statedDepartureMs,
    energyWh,
    floorW: floorW(visit),
    fullW: ratedW(car),
  };
}

/** A visit that began before the run has been charging at once, or by the flexible plan where the gateway had permission. */
function underWay(visit: Visit, fromMs: number, { plan, rulebook }: FleetInput): Visit {
  const { car, plugInMs, energyWh, statedDepartureMs, permits } = visit;
  const steps = {
    floorLevel: AC_FLOOR_A,
    wattsPerLevel: NOMINAL_VOLTAGE_V * car.phases,
    fullW: ratedW(car),
    isDc: false,
    levels: null,
  };
  const need = {
    steps,
    remainingWh: energyWh,
    reserveWh: 0,
    deadlineMs: statedDepartureMs - 1.5 * HOUR_MS,
    mayPause: false,
  };
  const firstSlot = Math.floor(plugInMs / SLOT_MS);
  const outlook = { ...NOTHING_AROUND, nowMs: plugInMs, slotMs: SLOT_MS, ispMs: rulebook.ispMs };
  const [powersW = []] = schedule(
    permits && plan !== 'asap' ? PLANS.flexible : PLANS.asap,
    [need],
    outlook,
    Math.ceil(fromMs / SLOT_MS) - firstSlot,
  );
  const chargedWh = powersW.reduce((sumWh, powerW, index) => {
    const durationMs =
      Math.min(fromMs, (firstSlot + index + 1) * SLOT_MS) - Math.max(plugInMs, (firstSlot + index) * SLOT_MS);
    return chargeFor(visit, sumWh, powerW, durationMs);
  }, 0);
  return { ...visit, plugInMs: fromMs, startWh: visit.startWh + chargedWh, energyWh: Math.round(energyWh - chargedWh) };
}
