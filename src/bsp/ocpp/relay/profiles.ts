// A copy of the charging profiles that a back office has set, since OCPP 1.6 cannot list them.

import { MINUTE_MS } from '../../../../chaincode/rules/units.js';
import { type Fields, fieldsOf, integerOf, keywordOf, textOf } from '../lenient.js';
import { isOfSession, type ListedProfile } from '../limits/foreign-profiles.js';
import type { Transaction } from '../transactions.js';

const [MOST_PROFILES, MOST_PROFILE_CHARS] = [64, 64 * 1024];
/** The transaction that a remote start asks for has begun by then. */
const REMOTE_START_MS = 5 * MINUTE_MS;

export interface UpstreamProfile extends ListedProfile {
  readonly setMs: number;
  /** False while the charger's answer is unknown. */
  readonly isConfirmed: boolean;
  /** For a TxProfile: our number of the transaction that was running, if any. */
  readonly serial?: number;
  readonly isOfRemoteStart?: boolean;
}

/** What a back office's call does to a charger's profiles. EVSE 0 is the whole station. */
export type ProfileCall = { readonly evseId: number } & (
  | { readonly type: 'set'; readonly profile: Fields; readonly isOfRemoteStart: boolean }
  | { readonly type: 'clear'; readonly criteria: Fields }
  | { readonly type: 'list'; readonly requestId: number }
);

export const idOf = ({ chargingProfileId, id }: Fields): number | undefined => integerOf(chargingProfileId ?? id);
const purposeOf = (profile: Fields): string => keywordOf(profile.chargingProfilePurpose) ?? '';
const evseIn = ({ connectorId, evseId }: Fields): number | undefined => integerOf(connectorId ?? evseId);

export function profileCallOf(action: string, params: Fields): ProfileCall | null {
  if (action === 'GetChargingProfiles')
    return { type: 'list', requestId: integerOf(params.requestId) ?? 0, evseId: evseIn(params) ?? 0 };
  if (action === 'ClearChargingProfile') {
    const criteria = { ...params, ...fieldsOf(params.chargingProfileCriteria) };
    return { type: 'clear', criteria, evseId: idOf(criteria) === undefined ? (evseIn(criteria) ?? 0) : 0 };
  }
  const profile = params.csChargingProfiles ?? params.chargingProfile;
  const isOfRemoteStart = action === 'RemoteStartTransaction' || action === 'RequestStartTransaction';
  if (profile === undefined || !(isOfRemoteStart || action === 'SetChargingProfile')) return null;
  return { type: 'set', profile: fieldsOf(profile), isOfRemoteStart, evseId: evseIn(params) ?? 0 };
}

/** A cap on the whole station holds whatever ours says, and takes no stack level of ours. */
export function meetsOurs(call: ProfileCall): boolean {
  return call.type !== 'set' || isOfSession(call);
}

/** Whether the two differ at most in their schedules. */
export function hasSamePlace(one: ListedProfile, other: ListedProfile): boolean {
  return (
    one.evseId === other.evseId &&
    purposeOf(one.profile) === purposeOf(other.profile) &&
    integerOf(one.profile.stackLevel) === integerOf(other.profile.stackLevel)
  );
}

function isFor(known: UpstreamProfile, { serial, connectorId, wireId, startedMs }: Transaction): boolean {
  if (known.evseId !== 0 && known.evseId !== connectorId) return false;
  if (purposeOf(known.profile) !== 'txprofile' || known.serial === serial) return true;
  if (textOf(known.profile.transactionId) === wireId) return true;
  // A back office may also send it before it has answered the start.
  const isForTheNext = known.isOfRemoteStart === true || known.serial === undefined;
  return isForTheNext && startedMs >= known.setMs && startedMs - known.setMs < REMOTE_START_MS;
}

export function profilesFor(all: readonly UpstreamProfile[], transaction: Transaction): UpstreamProfile[] {
  return all.filter((known) => isFor(known, transaction));
}

/** Also leaves out the TxProfiles of transactions that have ended. One that is too large to keep shows in the charger's own schedule. */
export function withUnconfirmed(
  all: readonly UpstreamProfile[],
  added: UpstreamProfile,
  running: readonly Transaction[],
): UpstreamProfile[] {
  const isCurrent = (known: UpstreamProfile): boolean =>
    purposeOf(known.profile) !== 'txprofile' ||
    added.setMs - known.setMs < REMOTE_START_MS ||
    running.some((transaction) => isFor(known, transaction));
  const isSmall = JSON.stringify(added.profile).length <= MOST_PROFILE_CHARS;
  return [...all.filter(isCurrent), ...(isSmall ? [added] : [])].slice(-MOST_PROFILES);
}

/** A profile replaces the one with its id, and on 1.6 also the one of its purpose and stack level. */
export function withConfirmed(all: readonly UpstreamProfile[], taken: UpstreamProfile): UpstreamProfile[] {
  const { profile } = taken;
  const isReplaced = (known: UpstreamProfile): boolean =>
    idOf(known.profile) === idOf(profile) || (profile.chargingProfileId !== undefined && hasSamePlace(known, taken));
  return [
    ...all.filter((known) => !isReplaced(known)),
    ...(all.includes(taken) ? [{ ...taken, isConfirmed: true }] : []),
  ];
}

export function withoutCleared(all: readonly UpstreamProfile[], criteria: Fields): UpstreamProfile[] {
  const [id, evseId, stackLevel] = [idOf(criteria), evseIn(criteria), integerOf(criteria.stackLevel)];
  const isCleared = (known: UpstreamProfile): boolean =>
    id === undefined
      ? (evseId ?? known.evseId) === known.evseId &&
        [purposeOf(known.profile), ''].includes(purposeOf(criteria)) &&
        [integerOf(known.profile.stackLevel), undefined].includes(stackLevel)
      : id === idOf(known.profile);
  return all.filter((known) => !isCleared(known));
}
