import type { ChargerModel } from '../edge.js';
import type { Answer, Told } from './answer.js';
import type { Fields } from './lenient.js';
import type { Station } from './station.js';
import type { Tag } from './tags.js';
import type { Transaction } from './transactions.js';

/** Sends one request; rejects when the charger answers with an error, or not at all. */
export type Call = (action: string, params: object) => Promise<Fields>;

/** By action: what the gateway says to a charger that it serves itself. They change nothing. */
export type Answers = Readonly<Record<string, (station: Station, params: Fields) => Fields>>;

/** By action: what is learned from a call and its answer, whoever gave that. */
export type Observers = Readonly<Record<string, (station: Station, params: Fields, answer: Fields) => void>>;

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

/** All that differs between OCPP versions. No request rejects. */
export interface Dialect {
  readonly answers: Answers;
  readonly observers: Observers;
  /** Whether the observer reads the answer. Any other call is observed at once, however slow a back office is. */
  needsAnswer(action: string, params: Fields): boolean;
  /** It tells its make only by booting again, which a back office would notice. */
  readonly tellsMakeByBoot?: true;
  /** OCPP 2.1's CALLRESULTERROR and SEND. */
  readonly hasNewerFrames?: true;
  /** Whether discharging by setpoint is on; no value when it will not say. Absent where the version has none. */
  readV2x?(call: Call, connectorIds: readonly number[]): Promise<Told<boolean>>;
  setProfile(call: Call, profile: Profile): Promise<Answer>;
  clearProfile(call: Call, profileId: number): Promise<Answer>;
  /** Its `startSchedule`, `chargingRateUnit`, `duration` and `chargingSchedulePeriod`, as far as they are given. */
  compositeSchedule(call: Call, connectorId: number, durationS: number, unit: 'A' | 'W'): Promise<Told<Fields>>;
  /** The profiles then come in messages of their own. Absent where the version cannot list them. */
  requestProfiles?(call: Call, requestId: number): Promise<Answer>;
  /** Without a value, the make follows in a boot message. */
  askForMake(call: Call): Promise<Told<ChargerModel>>;
  askForStatus(call: Call, station: Station): Promise<Answer>;
  readSettings(call: Call): Promise<Told<Settings>>;
  /** Whether a stop carries a sample for each meter interval. Absent where those have an interval of their own. */
  readSamplesInStop?(call: Call): Promise<Told<boolean>>;
  writeSetting(call: Call, setting: Setting, value: string): Promise<Answer>;
  trigger(call: Call, message: 'MeterValues' | 'Heartbeat', connectorId?: number): Promise<Answer>;
  remoteStart(call: Call, connectorId: number, tag: Tag, requestId: number): Promise<Answer>;
  remoteStop(call: Call, transaction: Transaction): Promise<Answer>;
}

export const HEARTBEAT_INTERVAL_S = 60;

/** Those that are the same in every version. */
export const COMMON_ANSWERS: Answers = {
  BootNotification: (station) => ({
    status: 'Accepted',
    currentTime: station.nowText(),
    interval: HEARTBEAT_INTERVAL_S,
  }),
  Heartbeat: (station) => ({ currentTime: station.nowText() }),
};

/** For messages that need only an answer. */
export function acknowledging(reply: Fields, ...actions: string[]): Answers {
  return Object.fromEntries(actions.map((action) => [action, () => reply]));
}
