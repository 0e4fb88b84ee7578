import { z } from 'zod';
import { MAX_ENERGY_WH } from './car.js';

export const USUAL_LOWEST_SOC_PCT = 50;
export const USUAL_MOST_DISCHARGE_WH = 10_000;

/** A driver's leave to take energy out of the car. Permission to vary the power does not imply it. */
export const consentSchema = z.strictObject({
  lowestSocPct: z.number().min(0).max(100).default(USUAL_LOWEST_SOC_PCT).describe('Never discharge below this'),
  mostWh: z.int().min(0).max(MAX_ENERGY_WH).default(USUAL_MOST_DISCHARGE_WH).describe('In one session, at the meter'),
  withoutSoc: z
    .boolean()
    .default(false)
    .describe('Also when the state of charge is unknown, and then never below the level at arrival'),
});
export type Consent = z.output<typeof consentSchema>;

/** The wish with this consent in place of its own. */
export function underConsent<Wish extends { discharge?: Consent }>(wish: Wish, consent: Consent | null): Wish {
  const { discharge: _earlier, ...rest } = wish;
  return { ...rest, ...(consent && { discharge: consent }) } as Wish;
}
