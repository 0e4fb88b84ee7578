import { type Fields, keywordOf } from './lenient.js';
import type { Station } from './station.js';
import type { Transaction } from './transactions.js';

/** Sends one request; rejects when the charger answers with an error, or not at all. */
export type Call = (action: string, params: object) => Promise<Fields>;

export type Handlers = Readonly<Record<string, (station: Station, params: Fields) => object>>;

export const SETTINGS = ['measurands', 'intervalS', 'rateUnits', 'pingIntervalS'] as const;
export type Setting = (typeof SETTINGS)[number];
export type Settings = Partial<Record<Setting, string>>;

export interface Profile {
  readonly id: number;
  readonly connectorId: number;
  /** Null for a default profile. */
  readonly wireId: string | null;
  /** These have the same names in both versions. */
  readonly head: {
    readonly stackLevel: number;
    readonly chargingProfilePurpose: string;
    readonly chargingProfileKind: string;
    readonly validTo: string;
  };
  readonly schedule: object;
}

/** All that differs between OCPP versions. The requests resolve with whether the charger accepted. */
export interface Dialect {
  readonly handlers: Handlers;
  setProfile(call: Call, profile: Profile): Promise<boolean>;
  clearProfile(call: Call, profileId: number): Promise<boolean>;
  readSettings(call: Call): Promise<Settings>;
  writeSetting(call: Call, setting: Setting, value: string): Promise<boolean>;
  trigger(
    call: Call,
    message: 'StatusNotification' | 'MeterValues' | 'Heartbeat',
    connectorId?: number,
  ): Promise<boolean>;
  remoteStart(call: Call, connectorId: number, tag: string, requestId: number): Promise<boolean>;
  remoteStop(call: Call, transaction: Transaction): Promise<boolean>;
}

export const HEARTBEAT_INTERVAL_S = 60;

export async function isAccepted(reply: Promise<Fields>): Promise<boolean> {
  return keywordOf((await reply).status) === 'accepted';
}

/** For messages that need only an answer. */
export function acknowledging(reply: object, ...actions: string[]): Handlers {
  return Object.fromEntries(actions.map((action) => [action, () => reply]));
}
