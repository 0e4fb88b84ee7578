import { z } from 'zod';
import type { IspEnergy } from './energy.js';
import type { VerificationRules } from './rulebook.js';
import { priceSchema, scaleRounded, WH_PER_MWH } from './units.js';

export const pricesSchema = z.strictObject({
  upCentsPerMWh: priceSchema.nullable(),
  downCentsPerMWh: priceSchema.nullable(),
});
export type Prices = z.output<typeof pricesSchema>;

/** What the TSO publishes for an ISP. Only a channel has a penalty. */
export const publishedPricesSchema = pricesSchema.extend({ penaltyCentsPerMWh: priceSchema.min(0).optional() });
export type PublishedPrices = z.output<typeof publishedPricesSchema>;

/** The bids that were called in an ISP. */
export type CalledBids = Readonly<
  Partial<Record<'up' | 'down', readonly (readonly [sizeW: number, centsPerMWh: number])[]>>
>;

export const NO_PRICES: Prices = { upCentsPerMWh: null, downCentsPerMWh: null };

export function hasBothPrices(prices: Prices): boolean {
  return prices.upCentsPerMWh !== null && prices.downCentsPerMWh !== null;
}

/** `prices`, with a direction that has none taken from `fallback`. */
export function fillPrices(prices: Prices, fallback: Prices): Prices {
  return {
    upCentsPerMWh: prices.upCentsPerMWh ?? fallback.upCentsPerMWh,
    downCentsPerMWh: prices.downCentsPerMWh ?? fallback.downCentsPerMWh,
  };
}

export function applicablePrices(rules: VerificationRules, published: Prices, lastKnown: Prices): Prices {
  return fillPrices(published, rules.missingPrice === 'last-known' ? lastKnown : NO_PRICES);
}

/** What the TSO owes the BSP, or null while a direction that has energy lacks a price. */
export function amountCentsOf(energy: IspEnergy, prices: Prices): number | null {
  const upCents = valueCents(energy.settledUpWh, prices.upCentsPerMWh);
  const downCents = valueCents(energy.settledDownWh, prices.downCentsPerMWh);
  return upCents === null || downCents === null ? null : upCents - downCents;
}

/**
 * Each bid gets the better of its own price and the marginal one. Downward the BSP pays, so that is the lower.
 * Bids that are called together share the energy by their sizes.
 */
export function bestPrices(marginal: Prices, called: CalledBids = {}): Prices {
  const best = (marginalCents: number | null, bids: CalledBids['up'] = [], better: typeof Math.max): number | null => {
    if (marginalCents === null || bids.length === 0) return marginalCents;
    const worth = bids.reduce((sum, [sizeW, cents]) => sum + BigInt(sizeW) * BigInt(better(cents, marginalCents)), 0n);
    return Number(worth / BigInt(bids.reduce((sumW, [sizeW]) => sumW + sizeW, 0)));
  };
  return {
    upCentsPerMWh: best(marginal.upCentsPerMWh, called.up, Math.max),
    downCentsPerMWh: best(marginal.downCentsPerMWh, called.down, Math.min),
  };
}

/** Null while penalised energy lacks a price. Without one for the penalty, the size of the energy's own stands in. */
export function penaltyCentsOf(
  energy: IspEnergy,
  prices: PublishedPrices,
  { channel }: VerificationRules,
): number | null {
  const centsFor = (energyWh: number | undefined, energyCents: number | null): number | null =>
    valueCents(
      energyWh ?? 0,
      prices.penaltyCentsPerMWh ?? channel?.penaltyCentsPerMWh ?? (energyCents && Math.abs(energyCents)),
    );
  const upCents = centsFor(energy.penalisedUpWh, prices.upCentsPerMWh);
  const downCents = centsFor(energy.penalisedDownWh, prices.downCentsPerMWh);
  return upCents === null || downCents === null ? null : upCents + downCents;
}

function valueCents(energyWh: number, centsPerMWh: number | null): number | null {
  if (energyWh === 0) return 0;
  return centsPerMWh === null ? null : scaleRounded(energyWh, centsPerMWh, WH_PER_MWH);
}
