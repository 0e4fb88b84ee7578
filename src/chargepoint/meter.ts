import { between, type Random } from '../runtime/random.js';
import { socPctOf } from './battery.js';
import type { Flow } from './charge.js';
import { type Hardware, tellsSoc } from './hardware.js';
import type { Outlet } from './outlet.js';

export interface LineReading {
  readonly powerW: number;
  readonly registerWh: number;
  readonly lineA: number;
}

export interface MeterSample extends LineReading {
  /** How many the car uses, none on DC; `lineA` flows in each. */
  readonly phases: number;
  readonly voltageV: number;
  readonly exportRegisterWh: number;
  /** Only on DC, and over ISO 15118-20. */
  readonly socPct: number | null;
}

/** What a meter makes of the true flow. */
export function lineReading(
  { drawW, lineA }: Flow,
  lifetimeWh: number,
  { meterGain, meterNoise }: Pick<Hardware, 'meterGain' | 'meterNoise'>,
  random: Random,
): LineReading {
  const gain = meterGain * (1 + between(random, -meterNoise, meterNoise));
  return {
    powerW: Math.round(drawW * gain),
    registerWh: Math.floor(lifetimeWh * meterGain),
    lineA: Math.round(10 * lineA * gain) / 10,
  };
}

export function readMeter(outlet: Outlet, nowMs: number, random: Random): MeterSample {
  const flow = outlet.meteredFlow(nowMs);
  const { visit, charge, lifetimeWh, hardware } = outlet;
  const { powerW, registerWh, lineA } = lineReading(flow, lifetimeWh, hardware, random);
  return {
    powerW,
    registerWh,
    lineA,
    phases: visit?.car.isDc ? 0 : (visit?.car.phases ?? 1),
    voltageV: Math.round(hardware.voltageV),
    exportRegisterWh: Math.floor(outlet.lifetimeExportWh * hardware.meterGain),
    socPct: visit && tellsSoc(hardware, visit.car) ? Math.floor(socPctOf(visit, charge?.chargedWh ?? 0)) : null,
  };
}
