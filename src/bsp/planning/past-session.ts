import { HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { AC_FLOOR_A, MOST_ON_ONE_PHASE_W, NOMINAL_VOLTAGE_V } from '../control/steps.js';
import type { ChargeRecord } from '../edge.js';
import { usuallyChargingW } from './losses.js';

/** A session with permission that has ended. */
export interface PastSession {
  readonly pluggedMs: number;
  readonly leftMs: number;
  readonly statedDepartureMs: number;
  readonly wishedWh: number;
  readonly isStanding: boolean;
  /** Into the battery, at the usual losses. Null for a session from format 1, which kept only the wish. */
  readonly takenWh: number | null;
  /** It had stopped by itself when it left. */
  readonly wasFull: boolean;
  readonly floorW: number;
  readonly fullW: number;
}

/** How long its charge could have been put off without its driver noticing. */
export function spareMs({ pluggedMs, leftMs, takenWh, wasFull, fullW }: PastSession): number {
  if (!wasFull || takenWh === null) return 0;
  return Math.max(0, leftMs - pluggedMs - (takenWh * HOUR_MS) / Math.max(1, usuallyChargingW(fullW)));
}

export function pastSessionOf(record: ChargeRecord): PastSession {
  const { pluggedMs, leftMs, statedDepartureMs, wishedWh, isStanding, meteredWh, peakW } = record;
  const chargingMs = (meteredWh * HOUR_MS) / peakW;
  return {
    pluggedMs,
    leftMs,
    statedDepartureMs,
    wishedWh,
    isStanding,
    takenWh: Math.round((usuallyChargingW(peakW) * chargingMs) / HOUR_MS),
    wasFull: chargingMs < leftMs - pluggedMs - MINUTE_MS,
    floorW: AC_FLOOR_A * NOMINAL_VOLTAGE_V * (peakW > MOST_ON_ONE_PHASE_W ? 3 : 1),
    fullW: Math.round(peakW),
  };
}
