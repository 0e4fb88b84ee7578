import { z } from 'zod';

export const batterySchema = z.int().min(1_000).max(2_000_000);

/** The car that usually charges at a charger, as its driver has described it. */
export const carSchema = z.strictObject({
  name: z.string().trim().min(1).max(60).nullable().default(null),
  batteryWh: batterySchema,
});
