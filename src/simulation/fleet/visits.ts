import { DAY_MS, HOUR_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { StandingWish } from '../../bsp/access/standing-wish.js';
import { carDrawing, fullPowerEfficiency, type OnboardCharger, onboardCharger } from '../../chargepoint/car.js';
import { NO_PERMISSION_SHARE, statedAtPlugIn, USUAL_WISH_WH, type Visit, visitOf } from '../../chargepoint/visit.js';
import type { SessionRow, UserPowerRow } from '../../datasets/index.js';
import { plugInWallMs, type WallClock, wallClockIn } from '../../datasets/time-series.js';
import { pick, type Random } from '../../runtime/random.js';
import type { FleetInput } from './fleet-plan.js';

const BATTERY_WH = 60_000;
/** For files that give no power: mostly one phase at 16 A, as in Norwegian homes. */
const USUAL_POWERS_W = [3_680, 3_680, 3_680, 3_680, 3_680, 3_680, 7_360, 7_360, 7_360, 11_040];
/** A driver sets a time by which the car is still there on four mornings in five. */
const USUAL_DEPARTURE_RANK = 0.2;
const LEAST_NIGHTS = 3;
const DEFAULT_DEPARTURE_MS = 7.5 * HOUR_MS;

/** A session of the file, with its plug-in by the clock on the wall. */
export interface WallSession extends SessionRow {
  readonly wallMs: number;
}

/** What stays the same from one visit to the next at a simulated charger. */
export interface Regular {
  readonly standingWish: StandingWish | null;
  readonly usualDepartureMs: number;
  readonly onboard: OnboardCharger;
  readonly powerW: number;
}

/** Since midnight: from the stays over a night, or where there are hardly any, as at work, from all. */
export function usualDepartureMs(sessions: readonly WallSession[]): number {
  const leftMs = ({ wallMs, plugInMs, plugOutMs }: WallSession): number => wallMs + plugOutMs - plugInMs;
  const nights = sessions.filter((one) => periodStartMs(leftMs(one), DAY_MS) > one.wallMs);
  const timesMs = (nights.length >= Math.max(LEAST_NIGHTS, sessions.length / 5) ? nights : sessions)
    .map((one) => leftMs(one) % DAY_MS)
    .sort((a, b) => a - b);
  const usualMs = timesMs[Math.floor(USUAL_DEPARTURE_RANK * timesMs.length)] ?? DEFAULT_DEPARTURE_MS;
  return periodStartMs(usualMs, 15 * MINUTE_MS);
}

/** Turns the sessions of a file into visits of simulated cars and drivers. */
export class VisitMaker {
  readonly clock: WallClock;
  readonly sessions: readonly WallSession[];
  private readonly users: ReadonlyMap<string | null, UserPowerRow>;

  constructor(private readonly input: FleetInput) {
    this.clock = wallClockIn(input.zone);
    this.sessions = input.sessions.map((row) => ({ ...row, wallMs: plugInWallMs(row, this.clock) }));
    this.users = new Map(input.userPower?.map((user) => [user.userId, user]));
  }

  regular(usualMs: number, random: Random): Regular {
    const { drivers, cars, zone } = this.input;
    const permits = random() >= NO_PERMISSION_SHARE && drivers === 'standing';
    const departure = new Date(usualMs).toISOString().slice(11, 16);
    return {
      standingWish: permits ? { departure, zone, energyWh: USUAL_WISH_WH } : null,
      usualDepartureMs: usualMs,
      onboard: onboardCharger(cars, random),
      powerW: pick(random, USUAL_POWERS_W),
    };
  }

  /** The session, moved to `wallMs`. The file's energy is the meter's, from charging at once. */
  visit(session: SessionRow, wallMs: number, regular: Regular, random: Random): Visit {
    const { drivers } = this.input;
    const user = this.users.get(session.userId);
    const stayMs = Math.max(MINUTE_MS, periodStartMs(session.plugOutMs - session.plugInMs, 1_000));
    const powerW = Math.max(user?.powerW ?? session.maxPowerW ?? regular.powerW, (session.energyWh * HOUR_MS) / stayMs);
    const car = carDrawing(powerW, user?.batteryWh ?? BATTERY_WH, regular.onboard);
    const plugInMs = periodStartMs(this.clock.instantMs(wallMs), 1_000);
    const energyWh = Math.round(session.energyWh * fullPowerEfficiency(car));
    const stay = { car, plugInMs, leavesMs: plugInMs + stayMs, energyWh };
    if (drivers !== 'standing') return visitOf(stay, statedAtPlugIn(stay, drivers, random), random);
    const stated = {
      driver: drivers,
      statedDepartureMs: this.nextUsualMs(regular.usualDepartureMs, plugInMs),
      statedWh: USUAL_WISH_WH,
      permits: regular.standingWish !== null,
      mayPause: true,
    };
    return visitOf(stay, stated, random);
  }

  nextUsualMs(timeOfDayMs: number, afterMs: number): number {
    const wallMs = this.clock.wallMs(afterMs);
    const todayMs = periodStartMs(wallMs, DAY_MS) + timeOfDayMs;
    return this.clock.instantMs(todayMs > wallMs ? todayMs : todayMs + DAY_MS);
  }
}
