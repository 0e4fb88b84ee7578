import type { Behaviours } from './behaviours.js';
import type { MeterSample } from './meter.js';

export interface MeterValue {
  readonly measurand: string;
  readonly unit: string;
  readonly value: number;
  readonly phase?: string;
}

export const MEASURANDS = ['Power.Active.Import', 'Energy.Active.Import.Register', 'Current.Import', 'Voltage', 'SoC'];
const LINES = ['L1', 'L2', 'L3'];

function powerValues({ powerW, phases }: MeterSample, behaviours: Behaviours): MeterValue[] {
  const total = { measurand: 'Power.Active.Import', unit: 'W', value: powerW };
  if (behaviours.currentWithoutPhase) return [];
  if (!behaviours.powerBesidePhases || phases === 0) return [total];
  // The value without a phase looks like the total, and is only the first line's.
  const first = { ...total, value: Math.round(powerW / phases) };
  return [first, ...LINES.map((phase, index) => ({ ...first, phase, value: index < phases ? first.value : 0 }))];
}

function currentValues({ lineA, phases }: MeterSample, behaviours: Behaviours): MeterValue[] {
  const current = { measurand: 'Current.Import', unit: 'A', value: lineA };
  return behaviours.currentWithoutPhase ? [current] : LINES.slice(0, phases).map((phase) => ({ ...current, phase }));
}

/** The `wanted` measurands of a sample, as this charger words them. */
export function meterValuesOf(sample: MeterSample, wanted: readonly string[], behaviours: Behaviours): MeterValue[] {
  const { registerWh, voltageV, socPct } = sample;
  return [
    ...powerValues(sample, behaviours),
    { measurand: 'Energy.Active.Import.Register', unit: 'Wh', value: registerWh },
    ...currentValues(sample, behaviours),
    socPct === null
      ? { measurand: 'Voltage', unit: 'V', value: voltageV }
      : { measurand: 'SoC', unit: 'Percent', value: socPct },
  ].filter(({ measurand }) => wanted.includes(measurand));
}
