import { clamp, DAY_MS, HOUR_MS, MINUTE_MS, periodStartMs } from '../../chaincode/rules/units.js';
import { type Car, NOMINAL_VOLTAGE_V, ratedW, type Visit, visitOf } from '../chargepoint/visit.js';
import type { SessionRow } from '../datasets/index.js';
import { timeOfDayIn } from '../datasets/time-series.js';
import { pick, type Random } from '../runtime/random.js';

const BATTERY_WH = 60_000;
const FLOOR_A = 6;
const WANTED_ROOM_W = 1_700_000;
const MOST_CHARGERS = 5_000;
/** For files that give no power: mostly one phase at 16 A, as in Norwegian homes. */
const USUAL_POWERS_W = [3_680, 3_680, 3_680, 3_680, 3_680, 3_680, 7_360, 7_360, 7_360, 11_040];

export interface Stay {
  readonly plugInMs: number;
  readonly leavesMs: number;
  readonly energyWh: number;
  readonly powerW: number | null;
  readonly batteryWh?: number | null;
}

/** Real sessions from any number of days, laid over each other by their local time of day. */
export class FoldedSessions {
  private readonly timeOfDayMs: (tMs: number) => number;
  private readonly sessions: (SessionRow & { readonly timeOfDayMs: number })[];

  constructor(rows: readonly SessionRow[], zone: string) {
    this.timeOfDayMs = timeOfDayIn(zone);
    this.sessions = rows.map((row) => ({ ...row, timeOfDayMs: this.timeOfDayMs(row.plugInMs) }));
  }

  /** The stays that overlap the period. One that began earlier has the share of its energy left that it has of its time. */
  during(fromMs: number, untilMs: number): Stay[] {
    const midnightMs = fromMs - this.timeOfDayMs(fromMs);
    const stays: Stay[] = [];
    for (const { timeOfDayMs, plugInMs, plugOutMs, energyWh, maxPowerW } of this.sessions) {
      const durationMs = plugOutMs - plugInMs;
      for (
        let startMs = midnightMs + DAY_MS + timeOfDayMs;
        startMs + durationMs > fromMs + MINUTE_MS;
        startMs -= DAY_MS
      ) {
        if (startMs >= untilMs) continue;
        const [seenFromMs, leavesMs] = [Math.max(startMs, fromMs), startMs + durationMs];
        const leftWh = Math.round((energyWh * (leavesMs - seenFromMs)) / durationMs);
        stays.push({ plugInMs: seenFromMs, leavesMs, energyWh: leftWh, powerW: maxPowerW });
      }
    }
    return stays;
  }
}

export function replayVisit(stay: Stay, random: Random): Visit {
  const [plugInMs, leavesMs] = [periodStartMs(stay.plugInMs, 1_000), periodStartMs(stay.leavesMs, 1_000)];
  const meanW = (stay.energyWh * HOUR_MS) / (stay.leavesMs - stay.plugInMs);
  const powerW = Math.max(stay.powerW ?? pick(random, USUAL_POWERS_W), meanW);
  return visitOf(
    { car: carFor(powerW, stay.batteryWh ?? BATTERY_WH), plugInMs, leavesMs, energyWh: stay.energyWh },
    random,
  );
}

/** A fleet size that should leave room for the least bid both ways until `untilMs`. The gateway sizes its bids by itself. */
export function chargersForAMegawatt(stays: readonly Stay[], untilMs: number, random: Random): number {
  const roomW = ({ car, plugInMs, statedDepartureMs, energyWh }: Visit): number => {
    const fullMs = (energyWh * HOUR_MS) / ratedW(car);
    const isUsable = fullMs > untilMs - plugInMs && statedDepartureMs - untilMs > fullMs + 1.5 * HOUR_MS;
    return isUsable && plugInMs < untilMs - HOUR_MS ? (ratedW(car) * (1 - FLOOR_A / car.maxA)) / 2 : 0;
  };
  const trials = Array.from({ length: 2_000 }, () => roomW(replayVisit(pick(random, stays), random)));
  const meanW = trials.reduce((sumW, trialW) => sumW + trialW, 0) / trials.length;
  return clamp(100 * Math.ceil(WANTED_ROOM_W / meanW / 100), 100, MOST_CHARGERS);
}

function carFor(powerW: number, batteryWh: number): Car {
  const phases = powerW > 7_700 ? 3 : 1;
  const maxA = Math.min(32, Math.max(FLOOR_A, Math.round(powerW / phases / NOMINAL_VOLTAGE_V)));
  return { phases, maxA, batteryWh };
}
