import { z } from 'zod';
import { DIRECTIONS } from './bid.js';
import { HOUR_MS, MAX_POWER_W, priceSchema, scaleRounded, timeSchema, WH_PER_MWH } from './units.js';

/** A day on which the clocks go back. */
export const MAX_BLOCK_MS = 25 * HOUR_MS;

/** The price is for a MW and an hour. */
export const awardTermsSchema = z.strictObject({
  endMs: timeSchema,
  direction: z.enum(DIRECTIONS),
  /** 0 takes an award back. */
  sizeW: z.int().min(0).max(MAX_POWER_W),
  priceCentsPerMWh: priceSchema.min(0),
});
export type AwardTerms = z.output<typeof awardTermsSchema>;

/** One direction of one ISP. */
export interface Cover {
  readonly awardedW: number;
  /** The part of it that energy bids stood for. */
  readonly coveredW: number;
  readonly feeCents: number;
  /** What the rest would have earned. */
  readonly shortfallCents: number;
}

/** The cheapest award is covered first, so that a shortfall costs the most that it can. */
export function coverOf(
  awards: readonly Pick<AwardTerms, 'sizeW' | 'priceCentsPerMWh'>[],
  bidW: number,
  ispMs: number,
): Cover {
  const cover = { awardedW: 0, coveredW: 0, feeCents: 0, shortfallCents: 0 };
  for (const { sizeW, priceCentsPerMWh } of awards.toSorted((a, b) => a.priceCentsPerMWh - b.priceCentsPerMWh)) {
    const centsFor = (powerW: number): number => scaleRounded(powerW, priceCentsPerMWh * ispMs, WH_PER_MWH * HOUR_MS);
    const coveredW = Math.min(sizeW, bidW - cover.coveredW);
    cover.awardedW += sizeW;
    cover.coveredW += coveredW;
    cover.feeCents += centsFor(coveredW);
    cover.shortfallCents += centsFor(sizeW) - centsFor(coveredW);
  }
  return cover;
}

/**
 * Equal parts of a whole number, which add up. A part is often under a cent, so the odd cents are spread evenly and
 * `turn` says where they begin: over many turns all get the same.
 */
export function shareInTurn(total: number, count: number, turn: number): number[] {
  const upTo = (i: number): number => Number((BigInt(total) * BigInt(i) + BigInt(turn % count)) / BigInt(count));
  return Array.from({ length: count }, (_, i) => upTo(i + 1) - upTo(i));
}
