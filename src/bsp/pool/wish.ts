import { z } from 'zod';
import { timeSchema } from '../../../chaincode/rules/units.js';
import { batterySchema, MAX_ENERGY_WH } from '../access/car.js';
import { consentSchema } from '../access/consent.js';
import type { Departure, StandingWish } from '../access/standing-wish.js';

/** What the driver says about one session. */
export const wishSchema = z.strictObject({
  /** The owner lets the gateway vary the power. */
  permission: z.boolean(),
  departureMs: timeSchema,
  /** For the whole session, counted from plug-in. */
  energyWh: z.int().min(0).max(MAX_ENERGY_WH),
  /** The part of that which is charged first, at full power. */
  reserveWh: z.int().min(0).max(MAX_ENERGY_WH).optional(),
  mayPause: z.boolean().default(true),
  /** With both, the gateway knows the state of charge although an AC charger does not tell it. */
  batteryWh: batterySchema.optional(),
  startSocPct: z.number().min(0).max(100).optional(),
  discharge: consentSchema.optional(),
});
export type Wish = z.output<typeof wishSchema>;

export function wishUnder({ reserveWh, mayPause = true, discharge }: StandingWish, departure: Departure): Wish {
  return {
    permission: true,
    ...departure,
    ...(reserveWh !== undefined && { reserveWh }),
    mayPause,
    ...(discharge && { discharge }),
  };
}
