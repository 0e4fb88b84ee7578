import { IANAZone } from 'luxon';
import { HOUR_MS, MINUTE_MS, periodStartMs } from '../../chaincode/rules/units.js';
import { type Car, NOMINAL_VOLTAGE_V, type Visit, visitOf } from '../chargepoint/visit.js';
import type { SessionRow } from '../datasets/index.js';
import { pick, type Random } from '../runtime/random.js';

const DAY_MS = 24 * HOUR_MS;
const BATTERY_WH = 60_000;
/** For files that give no power: mostly one phase at 16 A, as in Norwegian homes. */
const USUAL_POWERS_W = [3_680, 3_680, 3_680, 3_680, 3_680, 3_680, 7_360, 7_360, 7_360, 11_040];

export interface Stay {
  readonly plugInMs: number;
  readonly leavesMs: number;
  readonly energyWh: number;
  readonly powerW: number | null;
}

/** Real sessions from any number of days, laid over each other by their local time of day. */
export class FoldedSessions {
  private readonly zone: IANAZone;
  private readonly sessions: (SessionRow & { readonly timeOfDayMs: number })[];

  constructor(rows: readonly SessionRow[], zone: string) {
    this.zone = IANAZone.create(zone);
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

  private timeOfDayMs(tMs: number): number {
    return (tMs + this.zone.offset(tMs) * MINUTE_MS) % DAY_MS;
  }
}

export function replayVisit(stay: Stay, random: Random): Visit {
  const [plugInMs, leavesMs] = [periodStartMs(stay.plugInMs, 1_000), periodStartMs(stay.leavesMs, 1_000)];
  const meanW = (stay.energyWh * HOUR_MS) / (stay.leavesMs - stay.plugInMs);
  const powerW = Math.max(stay.powerW ?? pick(random, USUAL_POWERS_W), meanW);
  return visitOf({ car: carFor(powerW), plugInMs, leavesMs, energyWh: stay.energyWh }, random);
}

function carFor(powerW: number): Car {
  const phases = powerW > 7_700 ? 3 : 1;
  const maxA = Math.min(32, Math.max(6, Math.round(powerW / phases / NOMINAL_VOLTAGE_V)));
  return { phases, maxA, batteryWh: BATTERY_WH };
}
