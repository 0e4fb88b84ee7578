import { z } from 'zod';
import type { MeterSample } from '../meter.js';
import type { Visit } from '../visit.js';

export type Call = (action: string, params: object) => Promise<Record<string, unknown>>;
export type OutletState = 'available' | 'plugged' | 'charging' | 'paused' | 'full';
export type Setting = 'measurands' | 'intervalS' | 'rateUnits';

export interface Profile {
  readonly id: number;
  readonly connectorId: number;
  readonly transactionId: string | undefined;
  readonly schedule: Schedule;
}

/** The same in both versions. */
export const scheduleSchema = z.object({
  startSchedule: z.iso.datetime().optional(),
  duration: z.int().optional(),
  chargingRateUnit: z.enum(['A', 'W']),
  chargingSchedulePeriod: z.tuple([z.object({ limit: z.number() })]),
});
export type Schedule = z.output<typeof scheduleSchema>;

/** What a central system may ask of the charger. A boolean says whether it was accepted. */
export interface Controls {
  setProfile(profile: Profile): boolean;
  clearProfile(id: number | undefined): boolean;
  readSetting(setting: Setting): string;
  writeSetting(setting: Setting, value: string): boolean;
  trigger(message: string, connectorId: number | undefined): boolean;
  remoteStart(connectorId: number, tag: string): boolean;
  remoteStop(transactionId: string): boolean;
}

export interface Moment {
  readonly connectorId: number;
  readonly atMs: number;
  readonly registerWh: number;
}

/** `seqNo` is the protocol's to count. */
export interface Transaction {
  readonly id: string;
  seqNo: number;
}

/** One OCPP version, from the charger's side. */
export interface Protocol {
  readonly name: string;
  readonly answers: Readonly<Record<string, (controls: Controls, params: unknown) => object>>;
  boot(call: Call): Promise<void>;
  authorize(call: Call, tag: string): Promise<boolean>;
  status(call: Call, moment: Moment, state: OutletState, transaction: Transaction | null): Promise<void>;
  start(call: Call, moment: Moment, tag: string, visit: Visit): Promise<Transaction>;
  meter(call: Call, moment: Moment, transaction: Transaction, values: readonly MeterValue[]): Promise<void>;
  stop(call: Call, moment: Moment, transaction: Transaction): Promise<void>;
}

export interface MeterValue {
  readonly measurand: string;
  readonly unit: string;
  readonly value: number;
  readonly phase?: string;
}

export const MEASURANDS = ['Power.Active.Import', 'Energy.Active.Import.Register', 'Current.Import', 'Voltage', 'SoC'];

export function meterValuesOf(
  { powerW, registerWh, phases, lineA, voltageV, socPct }: MeterSample,
  wanted: readonly string[],
): MeterValue[] {
  return [
    { measurand: 'Power.Active.Import', unit: 'W', value: powerW },
    { measurand: 'Energy.Active.Import.Register', unit: 'Wh', value: registerWh },
    ...['L1', 'L2', 'L3']
      .slice(0, phases)
      .map((phase) => ({ measurand: 'Current.Import', unit: 'A', value: lineA, phase })),
    socPct === null
      ? { measurand: 'Voltage', unit: 'V', value: voltageV }
      : { measurand: 'SoC', unit: 'Percent', value: socPct },
  ].filter(({ measurand }) => wanted.includes(measurand));
}

export const iso = (atMs: number): string => new Date(atMs).toISOString();

export const verdict = (isAccepted: boolean, refusal = 'Rejected'): { status: string } => ({
  status: isAccepted ? 'Accepted' : refusal,
});
