import type { Charge } from '../charge.js';
import type { Setting, WriteStatus } from '../configuration.js';
import type { MeterValue } from '../meter-values.js';
import type { Refusal } from '../profiles/admission.js';
import type { CompositeSchedule } from '../profiles/composite-schedule.js';
import type { Profile, RateUnit, Version } from '../profiles/profile.js';
import type { Criteria } from '../profiles/store.js';
import type { Visit } from '../visit.js';

export interface Call {
  (action: string, params: object): Promise<Record<string, unknown>>;
  /** OCPP 2.1's message that takes no answer. */
  send(action: string, params: object): void;
}
export type OutletState = 'available' | 'plugged' | 'charging' | 'paused' | 'full' | 'finishing';
/** In 1.6's words. */
export type StopReason =
  'EVDisconnected' | 'Remote' | 'DeAuthorized' | 'PowerLoss' | 'HardReset' | 'SoftReset' | 'Other';
export type TriggerStatus = 'Accepted' | 'Rejected' | 'NotImplemented';

/** In place of an answer: the call gets none. */
export const SILENCE = Symbol('silence');
/** Undefined for an action that the charger does not know. */
export type Answer = object | typeof SILENCE | undefined;

/** Who a transaction is for, and which request of the central system's began it, if any. */
export interface Authorisation {
  readonly tag: string;
  readonly remoteStartId?: number | undefined;
}

/** What a central system may ask of the charger. A boolean says whether it was accepted. */
export interface Controls {
  /** Null when it is accepted. */
  setProfile(profile: Profile): Refusal | typeof SILENCE | null;
  clearProfiles(criteria: Criteria): boolean;
  findProfiles(criteria: Criteria): readonly Profile[];
  compositeSchedule(connectorId: number, durationS: number, unit: RateUnit | undefined): CompositeSchedule | null;
  readSetting(setting: Setting): string;
  writeSetting(setting: Setting, value: string): WriteStatus;
  trigger(message: string, connectorId: number | undefined): TriggerStatus;
  remoteStart(connectorId: number, authorisation: Authorisation): boolean;
  remoteStop(transactionId: string): boolean;
  /** With `onIdle` it waits for its transactions to end; the answer is whether it does so at once. */
  reset(reason: 'HardReset' | 'SoftReset', onIdle: boolean): boolean;
  sendAfterAnswer(messages: (call: Call) => Promise<unknown>): void;
}

export interface Moment {
  readonly connectorId: number;
  readonly atMs: number;
  readonly registerWh: number;
  /** Only on a charger that can discharge. */
  readonly exportRegisterWh?: number | undefined;
}

export interface Start extends Authorisation {
  readonly moment: Moment;
  readonly visit: Visit;
  /** It began long before the charger knew this central system. */
  readonly isInherited: boolean;
}

/** `seqNo` is the protocol's to count. */
export interface Transaction {
  readonly id: string;
  seqNo: number;
}

export interface Stop {
  readonly moment: Moment;
  readonly transaction: Transaction;
  readonly reason: StopReason;
}

/** One OCPP version, from the charger's side. */
export interface Protocol {
  readonly version: Version;
  readonly answers: Readonly<Record<string, (controls: Controls, params: unknown) => Answer>>;
  boot(call: Call, isTriggered: boolean): Promise<void>;
  /** The kinds of energy transfer that the answer names, or null when the tag is refused. */
  authorize(call: Call, tag: string): Promise<readonly string[] | null>;
  /** `isFirst` when the central system has asked, or has not been told since a boot or a start. */
  status(
    call: Call,
    moment: Moment,
    state: OutletState,
    transaction: Transaction | null,
    isFirst: boolean,
  ): Promise<void>;
  start(call: Call, start: Start): Promise<Transaction>;
  /** Passes on what the car asks for. False when that is refused, so that the transaction cannot go on. */
  tellNeeds?(call: Call, start: Start, charge: Charge, transfers: readonly string[]): Promise<boolean>;
  /** Without a transaction, the reading does not carry the id that the central system knows. */
  meter(call: Call, moment: Moment, transaction: Transaction | null, values: readonly MeterValue[]): Promise<void>;
  stop(call: Call, stop: Stop): Promise<void>;
}

export const iso = (atMs: number): string => new Date(atMs).toISOString();

export const verdict = (isAccepted: boolean, refusal = 'Rejected'): { status: string } => ({
  status: isAccepted ? 'Accepted' : refusal,
});
