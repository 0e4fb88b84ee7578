import { z } from 'zod';
import type { IspEnergy } from './energy.js';
import type { VerificationRules } from './rulebook.js';
import { priceSchema, scaleRounded, WH_PER_MWH } from './units.js';

export const pricesSchema = z.strictObject({
  upCentsPerMWh: priceSchema.nullable(),
  downCentsPerMWh: priceSchema.nullable(),
});
export type Prices = z.output<typeof pricesSchema>;

export const NO_PRICES: Prices = { upCentsPerMWh: null, downCentsPerMWh: null };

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

function valueCents(energyWh: number, centsPerMWh: number | null): number | null {
  if (energyWh === 0) return 0;
  return centsPerMWh === null ? null : scaleRounded(energyWh, centsPerMWh, WH_PER_MWH);
}
