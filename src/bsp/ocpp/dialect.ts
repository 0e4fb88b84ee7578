import type { Fields } from './lenient.js';
import type { Station } from './station.js';
import type { Transaction } from './transactions.js';

/** Sends one request; rejects when the charger answers with an error, or not at all. */
export type Call = (action: string, params: object) => Promise<Fields>;

export interface Profile {
  readonly transaction: Transaction;
  readonly amps: number;
  /** By the charger's clock. */
  readonly startMs: number;
  readonly durationS: number;
}

/** All that differs between OCPP versions. The requests resolve with whether the charger accepted. */
export interface Dialect {
  readonly handlers: Readonly<Record<string, (station: Station, params: Fields) => object>>;
  setProfile(call: Call, profile: Profile): Promise<boolean>;
  clearProfile(call: Call, connectorId: number): Promise<boolean>;
  setMeasurands(call: Call, measurands: readonly string[]): Promise<boolean>;
  setMeterInterval(call: Call, intervalS: number): Promise<boolean>;
  askForStatus(call: Call): Promise<boolean>;
}

export const HEARTBEAT_INTERVAL_S = 60;

/** One id for each connector, used again and again, so that our profiles replace each other and no one else's. */
export function profileIdOf(connectorId: number): number {
  return 7_100 + connectorId;
}
