import { between, type Random } from '../runtime/random.js';
import type { Outlet } from './outlet.js';

export interface MeterSample {
  readonly powerW: number;
  readonly registerWh: number;
  /** How many the car uses, none on DC, and the current in each. */
  readonly phases: number;
  readonly lineA: number;
  readonly voltageV: number;
  /** Only a DC charger is told. */
  readonly socPct: number | null;
}

/** What the charger's meter makes of the outlet's true power. */
export function readMeter(outlet: Outlet, nowMs: number, random: Random): MeterSample {
  const { meterGain, meterNoise, voltageV } = outlet.hardware;
  const powerW = Math.round(outlet.drawW(nowMs) * meterGain * (1 + between(random, -meterNoise, meterNoise)));
  const { visit, chargedWh, lifetimeWh } = outlet;
  const phases = visit?.car.phases ?? 1;
  return {
    powerW,
    registerWh: Math.floor(lifetimeWh * meterGain),
    phases: visit?.car.isDc ? 0 : phases,
    lineA: Math.round((10 * powerW) / phases / voltageV) / 10,
    voltageV: Math.round(voltageV),
    socPct: visit?.car.isDc ? Math.floor((100 * (visit.startWh + chargedWh)) / visit.car.batteryWh) : null,
  };
}
