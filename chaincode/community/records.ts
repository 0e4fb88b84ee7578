import { sortable } from '../contract/core/keys.js';
import type { Amendment } from './facts.js';
import type { Auction, Proposal } from './mechanisms/mechanism.js';
import type { Bill } from './rules/bill.js';
import type { CarShare } from './rules/car-shares.js';
import type { Listed, Order } from './rules/order.js';
import type { Reading } from './rules/reading.js';
import type { Changes, Request } from './rules/request.js';
import type { GridPrices, MechanismName, PriceStep, Terms, Timetable } from './rules/terms.js';
import type { Fill } from './rules/transformer.js';

/** Of what a market stores. A later contract migrates it, and an earlier one refuses it. */
export const COMMUNITY_VERSION = 1;

/** Of a round whose gate has closed, until it is settled. */
export type Phase = 'opening' | 'proposing' | 'cleared';

export interface Market {
  readonly version: number;
  readonly id: string;
  readonly name: string;
  readonly operatorKey: string;
  readonly dsoKey: string;
  readonly timetable: Timetable;
  terms: Terms;
  prices: PriceStep[];
  /** The operator's word, and the only time that counts. */
  clockMs: number;
  /** How far the members have lately drawn beyond their orders, in a round. */
  excessWh: number;
  /** Oldest first. */
  pending: { readonly startMs: number; readonly prices: GridPrices; phase: Phase }[];
}

/** What one round leaves for the next. */
export interface Carried {
  readonly startMs: number;
  readonly loadWh: number;
  readonly resting: readonly Listed[];
  /** By the round of the day, as last seen: the load that could not be moved, and the surplus that found no buyer. */
  readonly fixedWh: readonly (number | null)[];
  readonly surplusWh: readonly number[];
}

/** By member. A member's name could be that of an object's own field, so these are lists. */
export type ByMember<Value> = [member: string, value: Value][];

export type Exclusion = 'unopened' | 'deposit';

export interface Admission {
  readonly auction: Auction;
  readonly leftOut: ByMember<Exclusion>;
  readonly escrowMicrocents: ByMember<number>;
}

export interface Proposals {
  /** The best first. The numbers of a rank can pass 2^53, so they are text. */
  readonly judged: { readonly by: string; readonly method: string; readonly hash: string; readonly rank: string[] }[];
  readonly best: Proposal;
}

export interface Clearing {
  readonly clearedBy: MechanismName;
  /** One for each order of the auction. */
  readonly fills: readonly Fill[];
}

export interface SettledBill extends Bill {
  readonly rewardedWh?: number;
  readonly rewardMicrocents?: number;
  readonly cars?: readonly CarShare[];
}

/** A round has one key for each of these, whatever the number of members. */
export interface RoundParts {
  readonly seals: ByMember<string>;
  readonly openings: ByMember<readonly Order[]>;
  readonly admission: Admission;
  readonly proposals: Proposals;
  readonly clearing: Clearing;
  readonly request: Request & { readonly answers: ByMember<Changes> };
  readonly readings: ByMember<Reading>;
  readonly bills: readonly SettledBill[];
}

export const ROUND_PARTS = [
  'seals',
  'openings',
  'admission',
  'proposals',
  'clearing',
  'request',
  'readings',
  'bills',
] as const satisfies readonly (keyof RoundParts)[];

/** A round in a line, from its clearing on. */
export interface Summary extends GridPrices {
  readonly startMs: number;
  readonly mechanism: MechanismName;
  readonly clearedBy: MechanismName;
  readonly orders: number;
  readonly leftOut: number;
  readonly tradedWh: number;
  readonly tradeMicrocents: number;
  /** Through the transformer: what is cleared, and what is due beyond its limit. */
  readonly clearedWh: number;
  readonly overWh: number;
  readonly importLimitWh: number | null;
  readonly exportLimitWh: number | null;
  readonly settled?: {
    readonly meteredWh: number;
    /** How many members had no reading that counts. */
    readonly unread: number;
    readonly supplierMicrocents: number;
    readonly rewardMicrocents: number;
    readonly savedMicrocents: number;
  };
}

export interface AmendmentRecord {
  readonly atMs: number;
  readonly amendment: Amendment;
}

/** None begins as a key of the balancing contract does. */
export const keys = {
  markets: 'community/market/',
  market: (name: string): string => `${keys.markets}${name}`,
  register: (name: string): string => `community/register/${name}`,
  accounts: (name: string): string => `community/accounts/${name}`,
  carried: (name: string): string => `community/carried/${name}`,
  amendment: (name: string, ref: string): string => `community/amendment/${name}/${ref}`,
  summary: (name: string, startMs: number): string => `community/summary/${name}/${sortable(startMs)}`,
  round: (name: string, startMs: number, part: keyof RoundParts): string =>
    `community/round/${name}/${sortable(startMs)}/${part}`,
} as const;
