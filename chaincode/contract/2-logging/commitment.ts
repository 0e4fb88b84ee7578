import { z } from 'zod';
import { type BidTerms, bidTermsSchema, DIRECTIONS, type Direction } from '../../rules/bid.js';
import { priceSchema } from '../../rules/units.js';
import { canonicalJson, sha256Hex } from '../core/canonical.js';
import { nameSchema } from '../core/name.js';

export const hashSchema = z.string().regex(/^[0-9a-f]{64}$/, 'must be 64 hex digits');
export const saltSchema = z.string().regex(/^[0-9a-f]{32,64}$/, 'must be 32 to 64 hex digits');

export const commitmentSchema = z.strictObject({ terms: hashSchema, price: hashSchema });

export const openingSchema = bidTermsSchema.extend({
  bidId: nameSchema,
  direction: z.enum(DIRECTIONS),
  termsSalt: saltSchema,
  /** Only under a rulebook with a channel, which pays a bid at least its own price. */
  price: z.strictObject({ priceCentsPerMWh: priceSchema, priceSalt: saltSchema }).optional(),
});
export type Opening = z.output<typeof openingSchema>;

export function commitToTerms(bid: BidTerms & { direction: Direction; termsSalt: string }): string {
  const { direction, sizeW, rateBpPerMin, termsSalt } = bid;
  return sha256Hex(canonicalJson({ direction, sizeW, rateBpPerMin, termsSalt }));
}

export function commitToPrice({
  priceCentsPerMWh,
  priceSalt,
}: {
  priceCentsPerMWh: number;
  priceSalt: string;
}): string {
  return sha256Hex(canonicalJson({ priceCentsPerMWh, priceSalt }));
}
