import { z } from 'zod';
import { nameSchema } from '../../contract/core/name.js';
import { publicKeySchema } from '../../contract/core/signature.js';
import { MAX_ORDERS } from './order.js';
import type { Registers } from './reading.js';
import { type GridPrices, MAX_CONNECTION_W } from './terms.js';

export const OPERATOR = 'operator';
export const DSO = 'dso';
export const SUPPLIER = 'supplier';
/** Where deposits come from and withdrawals go, so that all accounts add up to zero. */
export const BANK = 'bank';

export const MAX_CENTS = 100_000_000;

export const memberNameSchema = nameSchema.refine(
  (name) => ![OPERATOR, DSO, SUPPLIER, BANK].includes(name),
  `must not be ${OPERATOR}, ${DSO}, ${SUPPLIER} or ${BANK}`,
);

export const memberSchema = z.strictObject({
  name: memberNameSchema,
  key: publicKeySchema,
  /** Signs its readings. It may be the same key. */
  meterKey: publicKeySchema,
  connectionW: z.int().min(1).max(MAX_CONNECTION_W),
  /** In one round: one for a home, and one for each car of a gateway. */
  maxOrders: z.int().min(1).max(MAX_ORDERS),
  /** It also sells aFRR, so the TSO has paid for what it leaves over. */
  isBalancing: z.boolean(),
});
export type Member = z.output<typeof memberSchema> & { readonly isRemoved?: true };

/** A prepaid account, which pays for charging at one member's chargers. */
export const driverSchema = z.strictObject({
  name: memberNameSchema,
  host: memberNameSchema,
  /** What must be set aside before a session. */
  reserveCents: z.int().min(1).max(MAX_CENTS),
  /** To the host, for the time that the car is connected. */
  feeCentsPerHour: z.int().min(0).max(100_000),
});
export type Driver = z.output<typeof driverSchema> & { readonly isRemoved?: true };

export interface Register {
  readonly members: Member[];
  readonly drivers: Driver[];
}

export interface Account {
  readonly name: string;
  /** Below zero, a member owes its supplier. */
  balanceMicrocents: number;
  /** The part of the balance that is held for rounds, sessions or requests that are not yet settled. */
  escrowMicrocents: number;
  /** What the member has paid less than the grid alone would have asked. */
  savedMicrocents: number;
  meter?: MeterState;
}

export interface MeterState {
  /** As far as they are settled, and the time of that. */
  readonly registers: Registers;
  readonly atMs: number;
  /** The worst prices of the rounds that have had no reading since. */
  readonly unreadPrices?: GridPrices;
  /** Metered less planned, in the last round in which it answered no request. */
  readonly deviationWh: number;
}

export const freeMicrocents = (account: Account): number => account.balanceMicrocents - account.escrowMicrocents;

export function newAccount(name: string): Account {
  return { name, balanceMicrocents: 0, escrowMicrocents: 0, savedMicrocents: 0 };
}
