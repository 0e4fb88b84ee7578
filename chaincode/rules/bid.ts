import { z } from 'zod';
import { type Rulebook, rateSchema } from './rulebook.js';
import { BASIS_POINTS, MAX_POWER_W, scaleDown } from './units.js';

export const DIRECTIONS = ['up', 'down'] as const;
export type Direction = (typeof DIRECTIONS)[number];

export const bidTermsSchema = z.strictObject({
  sizeW: z.int().min(1).max(MAX_POWER_W),
  rateBpPerMin: rateSchema,
});
export type BidTerms = z.output<typeof bidTermsSchema>;

export function directionOf(setpointW: number): Direction | null {
  if (setpointW === 0) return null;
  return setpointW > 0 ? 'up' : 'down';
}

export function rampWPerMin(terms: BidTerms): number {
  return scaleDown(terms.sizeW, terms.rateBpPerMin, BASIS_POINTS);
}

/** Bids that are called together act as one: their sizes add up, and so do their ramps. Null for none. */
export function jointTerms(bids: readonly BidTerms[]): BidTerms | null {
  const sizeW = bids.reduce((sumW, bid) => sumW + bid.sizeW, 0);
  const rates = bids.reduce((sum, bid) => sum + BigInt(bid.sizeW) * BigInt(bid.rateBpPerMin), 0n);
  return sizeW === 0 ? null : { sizeW, rateBpPerMin: Number(rates / BigInt(sizeW)) };
}

/** No bid that the rulebook admits ramps more slowly than this. */
export function slowestRampWPerMin(rulebook: Rulebook): number {
  return rampWPerMin({ sizeW: rulebook.minBidW, rateBpPerMin: rulebook.minRateBpPerMin });
}

/** Why the rulebook does not admit these terms, or null when it does. */
export function faultInTerms(rulebook: Rulebook, { sizeW, rateBpPerMin }: BidTerms): string | null {
  if (sizeW < rulebook.minBidW) return `size ${sizeW} W is under the least bid of ${rulebook.minBidW} W`;
  if (sizeW > rulebook.maxBidW) return `size ${sizeW} W is over the largest bid of ${rulebook.maxBidW} W`;
  if (sizeW % rulebook.bidStepW !== 0) return `size ${sizeW} W is not a multiple of ${rulebook.bidStepW} W`;
  if (rateBpPerMin < rulebook.minRateBpPerMin) {
    return `rate ${rateBpPerMin} bp/min is under the least rate of ${rulebook.minRateBpPerMin} bp/min`;
  }
  return null;
}
