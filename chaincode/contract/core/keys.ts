import type { RecordKind } from './records.js';

/** Fixed width, so that keys sort by number. */
export const sortable = (value: number): string => String(value).padStart(13, '0');

export function recordKeyPrefix(kind: RecordKind, atMs: number): string {
  return `record/${kind}/${sortable(atMs)}`;
}

/** Sorts after every record of the kind. */
export function recordKeyEnd(kind: RecordKind): string {
  return `record/${kind}/~`;
}

/** Time comes before the BSP, so that a period is one range. */
export function recordKey(kind: RecordKind, atMs: number, bsp: string, ...subject: string[]): string {
  return [recordKeyPrefix(kind, atMs), bsp, ...subject].join('/');
}

const ofBsp =
  (prefix: string) =>
  (bsp: string): string =>
    `${prefix}/${bsp}`;
const atTime =
  (prefix: string) =>
  (bsp: string, tMs: number): string =>
    `${prefix}/${bsp}/${sortable(tMs)}`;
const byName =
  (prefix: string) =>
  (party: string, name: string): string =>
    `${prefix}/${party}/${name}`;

/** The contract's working state. Each BSP has its own keys, so two BSPs never conflict. */
export const keys = {
  format: 'format',
  receipt: byName('receipt'),
  register: 'register',
  tsoIdentity: 'tso-identity',
  rulebooks: 'rulebooks',
  rulebookRevision: 'rulebook-revision',
  restrictions: 'restrictions',
  restrictionId: byName('restriction-of'),

  acceptedBids: ofBsp('accepted-bids'),
  awards: atTime('awards'),
  session: byName('session-of'),
  aliased: byName('aliased'),
  firstUser: (pseudonym: string): string => `first-user/${pseudonym}`,
  roster: ofBsp('members'),
  area: byName('area'),
  rows: atTime('rows'),
  readingsReach: ofBsp('readings-reach'),
  dispatchHead: ofBsp('dispatch-head'),
  dispatch: atTime('dispatch'),
  parkedWindow: ofBsp('parked-window'),
  loggedWindows: atTime('logged-windows'),
  disputedSetpoint: atTime('disputed-setpoint'),

  witnessLog: byName('witness-log'),
  names: byName('names'),
  vouchedNames: byName('vouched-names'),
  speakers: atTime('speakers'),
  statements: (bsp: string, windowStartMs: number, witness: string): string =>
    `${atTime('statements')(bsp, windowStartMs)}/${witness}`,
  compared: atTime('compared'),

  cursor: ofBsp('cursor'),
  review: ofBsp('review'),
  isp: atTime('isp'),
  origin: atTime('origin'),
  joiners: atTime('late-starts'),
  restrictedUpTo: byName('restricted-up-to'),
  closedUntil: ofBsp('closed-until'),
  closedAhead: atTime('closed-ahead'),

  prices: (ispStartMs: number): string => `prices/${sortable(ispStartMs)}`,
  priceDays: 'price-days',
  priceDay: (day: number): string => `price-day/${day}`,
  resolution: atTime('resolution'),
  contributions: atTime('contributions'),
  tariffs: ofBsp('tariffs'),
} as const;

/** Written by version 1 alone, and still read. */
export const version1Keys = {
  marketTime: 'market-time',
  latestPrices: 'latest-prices',
  session: (pseudonym: string): string => `session/${pseudonym}`,
  roster: ofBsp('roster'),
  readingsHead: ofBsp('readings-head'),
  witnessedAssets: byName('witnessed-assets'),
  witnessed: atTime('witnessed'),
  doubts: ofBsp('doubts'),
  verifier: ofBsp('verifier'),
} as const;
