import type { Behaviours } from './behaviours.js';
import type { MeterSample } from './meter.js';

export interface MeterValue {
  readonly measurand: string;
  readonly unit: string;
  readonly value: number;
  readonly phase?: string;
}

export const MEASURANDS = ['Power.Active.Import', 'Energy.Active.Import.Register', 'Current.Import', 'Voltage', 'SoC'];
export const EXPORT_MEASURANDS = ['Power.Active.Export', 'Energy.Active.Export.Register'];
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
  const { powerW, registerWh, exportRegisterWh, voltageV, socPct, phases } = sample;
  const imported = powerW < 0 ? { ...sample, powerW: 0, lineA: 0 } : sample;
  return [
    ...powerValues(imported, behaviours),
    { measurand: 'Power.Active.Export', unit: 'W', value: Math.max(0, -powerW) },
    { measurand: 'Energy.Active.Export.Register', unit: 'Wh', value: exportRegisterWh },
    { measurand: 'Energy.Active.Import.Register', unit: 'Wh', value: registerWh },
    ...currentValues(imported, behaviours),
    ...(phases === 0 ? [] : [{ measurand: 'Voltage', unit: 'V', value: voltageV }]),
    ...(socPct === null ? [] : [{ measurand: 'SoC', unit: 'Percent', value: socPct }]),
  ].filter(({ measurand }) => wanted.includes(measurand));
}
