import { z } from 'zod';

/** More than any battery holds. */
export const MAX_ENERGY_WH = 2_000_000;
export const batterySchema = z.int().min(1_000).max(MAX_ENERGY_WH);

/** The car that usually charges at a charger, as its driver has described it. */
export const carSchema = z.strictObject({
  name: z.string().trim().min(1).max(60).nullable().default(null),
  batteryWh: batterySchema,
});
