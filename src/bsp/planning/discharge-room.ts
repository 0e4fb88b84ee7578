import { HOUR_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { mostDischargeW } from '../control/vehicle.js';
import { type ExpectedVehicle, SLOT_MS } from './cohort.js';
import { dischargeWithinMs } from './departure-guard.js';

/** What the pool can give by discharging, beyond all throttling and pausing. */
export interface DischargeRoom {
  readonly roomW: number;
  /** Its standard deviation, from cars that may have left. */
  readonly spreadW: number;
  /** The most that one car gives. */
  readonly largestW: number;
}

export interface DischargeProspect {
  readonly nowMs: number;
  readonly ispStartMs: number;
  readonly ispMs: number;
  readonly barredAreas: ReadonlySet<string | null>;
  boundW(ispStartMs: number): number;
}

interface Giver {
  readonly powerW: number;
  readonly chanceToStay: number;
  lastsMs: number;
}

/** Of the cars that are here and can hold out through the ISP, after the bound bids have been called in full. */
export function dischargeRoom(vehicles: readonly ExpectedVehicle[], prospect: DischargeProspect): DischargeRoom {
  const { nowMs, ispStartMs, ispMs, boundW } = prospect;
  // In the controller's order.
  const givers = vehicles.flatMap((vehicle) => giverOf(vehicle, prospect) ?? []).sort((a, b) => b.lastsMs - a.lastsMs);
  for (let startMs = periodStartMs(nowMs, ispMs); startMs < ispStartMs; startMs += ispMs) {
    let leftW = boundW(startMs);
    for (const giver of givers) {
      if (leftW <= 0) break;
      const durationMs = startMs + ispMs - Math.max(startMs, nowMs);
      leftW -= giver.powerW * Math.min(1, giver.lastsMs / durationMs);
      giver.lastsMs = Math.max(0, giver.lastsMs - durationMs);
    }
  }
  const lasting = givers.filter(({ lastsMs }) => lastsMs >= ispMs);
  const sum = (part: (giver: Giver) => number): number => lasting.reduce((total, giver) => total + part(giver), 0);
  return {
    roomW: sum(({ powerW, chanceToStay }) => chanceToStay * powerW),
    spreadW: Math.sqrt(sum(({ powerW, chanceToStay }) => chanceToStay * (1 - chanceToStay) * powerW ** 2)),
    largestW: lasting.reduce((mostW, { powerW }) => Math.max(mostW, powerW), 0),
  };
}

/** A car's last turn is kept in reserve, since the bound bids may use one. */
function giverOf(vehicle: ExpectedVehicle, { nowMs, ispStartMs, ispMs, barredAreas }: DischargeProspect): Giver | null {
  const { discharge, expectation, releaseMs, scheduleW } = vehicle;
  if (!discharge || !expectation || discharge.turnsLeft < (vehicle.isTurned ? 1 : 2) || barredAreas.has(vehicle.areaId))
    return null;
  const endMs = ispStartMs + ispMs;
  const slots = Math.floor((endMs - 1) / SLOT_MS) - Math.floor(nowMs / SLOT_MS) + 1;
  const plannedW = (scheduleW ?? []).slice(0, slots).map((powerW) => Math.max(0, -powerW));
  const plannedWh = plannedW.reduce((sumWh, powerW) => sumWh + (powerW * SLOT_MS) / HOUR_MS, 0);
  const powerW = mostDischargeW(vehicle) - (plannedW.at(-1) ?? 0);
  const inTimeMs = dischargeWithinMs(releaseMs - endMs, discharge.refillPerMs, 0);
  const lastsMs = Math.min(discharge.lastsMs, inTimeMs) - (plannedWh * HOUR_MS) / discharge.mostW;
  return powerW > 0 && lastsMs > 0 ? { powerW, lastsMs, chanceToStay: expectation.chanceToStay(nowMs, endMs) } : null;
}
