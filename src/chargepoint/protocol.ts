import type { MeterSample } from './meter.js';

export type Call = (action: string, params: object) => Promise<Record<string, unknown>>;
export type OutletState = 'available' | 'charging' | 'paused' | 'full';

export interface Profile {
  readonly id: number;
  readonly transactionId: string | null;
  readonly limit: number;
  readonly unit: 'A' | 'W';
  readonly untilMs: number;
}

/** What a central system may ask of the charger. Each answers whether it was accepted. */
export interface Controls {
  setProfile(profile: Profile): boolean;
  clearProfile(id: number | undefined): boolean;
  setMeterInterval(intervalS: number): boolean;
  setMeasurands(measurands: readonly string[]): boolean;
  trigger(message: 'status' | 'meter'): boolean;
}

export interface TransactionFacts {
  readonly transactionId: string;
  readonly atMs: number;
  readonly registerWh: number;
}

/** One OCPP version, from the charger's side. */
export interface Protocol {
  readonly name: string;
  /** Answers a request, or gives undefined for an action that the charger does not know. */
  answer(controls: Controls, action: string, params: unknown): object | undefined;
  boot(call: Call): Promise<void>;
  status(call: Call, state: OutletState, atMs: number): Promise<void>;
  /** Resolves with the transaction's id. */
  start(call: Call, start: Omit<TransactionFacts, 'transactionId'>): Promise<string>;
  meter(call: Call, facts: TransactionFacts, sample: MeterSample, measurands: readonly string[]): Promise<void>;
  stop(call: Call, facts: TransactionFacts): Promise<void>;
}
