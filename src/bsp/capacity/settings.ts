import { z } from 'zod';
import { BASIS_POINTS, priceSchema } from '../../../chaincode/rules/units.js';
import { fileOptionsSchema } from '../../datasets/dataset.js';
import { auctionTermsSchema, CAPACITY_PRICINGS } from '../../market/capacity-blocks.js';

export const USUALLY_ACTIVATED_BP = 5_000;

export const capacitySettingsSchema = auctionTermsSchema.extend({
  pricing: z.enum(CAPACITY_PRICINGS).default('as-bid'),
  /** For a MW and an hour. */
  leastPriceCentsPerMWh: priceSchema.min(0).default(100),
  /** The market's past prices. */
  pricesFile: z.string().min(1).nullable().default(null),
  pricesOptions: fileOptionsSchema.optional(),
  /** The share of every award that the TSO is assumed to activate, hour after hour and always the same way. */
  activatedBp: z.int().min(0).max(BASIS_POINTS).default(USUALLY_ACTIVATED_BP),
});
export type CapacitySettings = z.output<typeof capacitySettingsSchema>;
