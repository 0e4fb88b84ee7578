import { z } from 'zod';
import { canonicalJson, sha256Hex } from '../contract/core/canonical.js';
import { nameSchema } from '../contract/core/name.js';
import { publicKeySchema } from '../contract/core/signature.js';
import { timeSchema } from '../rules/units.js';
import { MAX_ORDERS, type Order, orderSchema } from './rules/order.js';
import { readingSchema } from './rules/reading.js';
import { driverSchema, MAX_CENTS, memberNameSchema, memberSchema } from './rules/register.js';
import { changesSchema, requestSchema } from './rules/request.js';
import { energySchema, MAX_ROUNDS, priceStepSchema, termsSchema, timetableSchema } from './rules/terms.js';

export const MAX_PRICE_STEPS = 1_000;

export const foundingSchema = z.strictObject({
  name: nameSchema,
  operatorKey: publicKeySchema,
  dsoKey: publicKeySchema,
  timetable: timetableSchema,
  terms: termsSchema,
  /** They hold from the founding, which sets the market's clock to their time. */
  prices: priceStepSchema,
  /** Sets this market apart from any other of that name. */
  nonce: nameSchema,
});
export type Founding = z.output<typeof foundingSchema>;

/** The operator's own name for a change, such as a bank transfer's. Each counts once. */
const ref = nameSchema;
const cents = z.int().min(1).max(MAX_CENTS);
const round = timeSchema;

const amendmentSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('enrol'), ref, member: memberSchema }),
  z.strictObject({ type: z.literal('enrolDriver'), ref, driver: driverSchema }),
  z.strictObject({ type: z.literal('remove'), ref, name: memberNameSchema }),
  z.strictObject({ type: z.literal('deposit'), ref, account: nameSchema, cents }),
  z.strictObject({ type: z.literal('withdraw'), ref, account: nameSchema, cents }),
  z.strictObject({ type: z.literal('terms'), ref, terms: termsSchema }),
  z.strictObject({ type: z.literal('prices'), ref, steps: z.array(priceStepSchema).min(1).max(MAX_PRICE_STEPS) }),
]);
export type Amendment = z.output<typeof amendmentSchema>;

const factSchema = z.discriminatedUnion('type', [
  ...amendmentSchema.options,
  z.strictObject({ type: z.literal('time'), nowMs: timeSchema }),
  z.strictObject({ type: z.literal('seal'), round, commitment: z.string().regex(/^[0-9a-f]{64}$/) }),
  z.strictObject({
    type: z.literal('open'),
    round,
    salt: z.string().regex(/^[0-9a-f]{32}$/),
    orders: z.array(orderSchema).max(MAX_ORDERS),
  }),
  z.strictObject({
    type: z.literal('propose'),
    round,
    /** How it was found. */
    method: nameSchema,
    rows: z.array(z.array(energySchema).max(MAX_ROUNDS)),
  }),
  z.strictObject({ type: z.literal('request'), round, request: requestSchema }),
  z.strictObject({ type: z.literal('answer'), round, changes: changesSchema }),
  z.strictObject({ type: z.literal('reading'), round, reading: readingSchema }),
  z.strictObject({ type: z.literal('reserve'), round, driver: memberNameSchema }),
]);
export type Fact = z.output<typeof factSchema>;
export type FactOf<Type extends Fact['type']> = Extract<Fact, { type: Type }>;

/** A fact counts by its own signature, whoever carries it to the ledger. An opening has none: its seal vouches for it. */
export const signedFactSchema = z.strictObject({ by: nameSchema, fact: factSchema, signature: z.string().max(88) });
export type SignedFact = z.output<typeof signedFactSchema>;

export const marketIdOf = (founding: Founding): string => sha256Hex(canonicalJson(founding));

/** The prefix keeps a signature that was made for anything else from passing here. */
export function signedText(marketId: string, by: string, content: unknown): string {
  return `afrr-community/1\n${marketId}\n${by}\n${canonicalJson(content)}`;
}

export function commitmentOf(
  marketId: string,
  member: string,
  opening: { round: number; salt: string; orders: readonly Order[] },
): string {
  const { round, salt, orders } = opening;
  return sha256Hex(signedText(marketId, member, { round, salt, orders }));
}
