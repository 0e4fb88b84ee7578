import { between, type Random } from '../runtime/random.js';
import type { Outlet } from './outlet.js';

export interface MeterSample {
  readonly powerW: number;
  readonly registerWh: number;
  /** One for each phase that the car uses. */
  readonly linesA: readonly number[];
}

/** What the charger's meter makes of the outlet's true power. */
export function readMeter(outlet: Outlet, nowMs: number, random: Random): MeterSample {
  const { meterGain, meterNoise, voltageV } = outlet.hardware;
  const powerW = Math.round(outlet.drawW(nowMs) * meterGain * (1 + between(random, -meterNoise, meterNoise)));
  const phases = outlet.visit?.car.phases ?? 1;
  const lineA = Math.round((10 * powerW) / phases / voltageV) / 10;
  return { powerW, registerWh: Math.floor(outlet.lifetimeWh * meterGain), linesA: Array(phases).fill(lineA) };
}
