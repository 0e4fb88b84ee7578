import { DateTime, IANAZone } from 'luxon';
import { z } from 'zod';

/** An owner's permission for every session at a charger, with what its driver usually needs. */
export const standingWishSchema = z.strictObject({
  departure: z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, 'must be a time of day, such as 07:30'),
  zone: z.string().refine((zone) => IANAZone.isValidZone(zone), 'must be an IANA time zone'),
  energyWh: z.int().min(1).max(2_000_000),
});
export type StandingWish = z.output<typeof standingWishSchema>;

export function nextDepartureMs({ departure, zone }: StandingWish, nowMs: number): number {
  const [hour, minute] = departure.split(':').map(Number);
  const on = (days: number): number =>
    DateTime.fromMillis(nowMs, { zone }).plus({ days }).set({ hour, minute, second: 0, millisecond: 0 }).toMillis();
  return on(0) > nowMs ? on(0) : on(1);
}

export function isUsualDeparture(standing: StandingWish, tMs: number): boolean {
  return nextDepartureMs(standing, tMs - 1) === tMs;
}
