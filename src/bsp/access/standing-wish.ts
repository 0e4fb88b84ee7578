import { DateTime, IANAZone } from 'luxon';
import { z } from 'zod';
import { timeSchema } from '../../../chaincode/rules/units.js';
import { MAX_ENERGY_WH } from './car.js';
import { consentSchema } from './consent.js';

/** In the order of ISO 8601, which is also luxon's. */
export const WEEKDAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'] as const;
export type Weekday = (typeof WEEKDAYS)[number];

const timeOfDaySchema = z.string().regex(/^([01]\d|2[0-3]):[0-5]\d$/, 'must be a time of day, such as 07:30');
const energySchema = z.int().min(1).max(MAX_ENERGY_WH);
export const zoneSchema = z.string().refine((zone) => IANAZone.isValidZone(zone), 'must be an IANA time zone');

/** A permission for every session at a charger, with what its driver usually needs. */
export const standingWishSchema = z
  .strictObject({
    departure: timeOfDaySchema,
    zone: zoneSchema,
    energyWh: energySchema,
    days: z
      .partialRecord(
        z.enum(WEEKDAYS),
        z.strictObject({ departure: timeOfDaySchema, energyWh: energySchema.optional() }).nullable(),
      )
      .optional()
      .describe('The days of departure that differ; null for one on which the car is not needed'),
    exception: z
      .strictObject({ departureMs: timeSchema, energyWh: energySchema.optional() })
      .optional()
      .describe('Until it has passed, this is the next departure'),
    reserveWh: z.int().min(0).max(MAX_ENERGY_WH).optional(),
    mayPause: z.boolean().optional(),
    discharge: consentSchema.optional(),
    isDriversOwn: z.boolean().optional().describe('The driver set it, so it ends when the charger gets another'),
  })
  .refine(({ days }) => WEEKDAYS.some((day) => days?.[day] !== null), {
    path: ['days'],
    error: 'at least one day needs a departure',
  });
export type StandingWish = z.output<typeof standingWishSchema>;

export interface Departure {
  readonly departureMs: number;
  readonly energyWh: number;
}

/** The first one after `nowMs`. */
export function nextDeparture(standing: StandingWish, nowMs: number): Departure {
  const { exception, days, zone, energyWh } = standing;
  if (exception && exception.departureMs > nowMs) return { energyWh, ...exception };
  const today = DateTime.fromMillis(nowMs, { zone });
  for (let ahead = 0; ahead <= WEEKDAYS.length; ahead++) {
    const day = today.plus({ days: ahead });
    const own = days?.[WEEKDAYS[day.weekday - 1] as Weekday];
    if (own === null) continue;
    const [hour, minute] = (own ?? standing).departure.split(':').map(Number);
    const departureMs = day.set({ hour, minute, second: 0, millisecond: 0 }).toMillis();
    if (departureMs > nowMs) return { departureMs, energyWh: own?.energyWh ?? energyWh };
  }
  throw new Error('a standing wish has no day of departure');
}

/** Null if the wish has no departure at that time. */
export function departureAt(standing: StandingWish, tMs: number): Departure | null {
  const departure = nextDeparture(standing, tMs - 1);
  return departure.departureMs === tMs ? departure : null;
}

export function standingWishText({ departure, zone, energyWh, days = {}, discharge }: StandingWish): string {
  const by = (time: string, wishedWh = energyWh): string => `${wishedWh / 1_000} kWh by ${time}`;
  const others = WEEKDAYS.flatMap((day) => {
    const own = days[day];
    return own === undefined ? [] : [`${day} ${own === null ? 'not needed' : by(own.departure, own.energyWh)}`];
  });
  return [
    `${by(departure)} (${zone})`,
    ...others,
    ...(discharge ? [`may be discharged by ${discharge.mostWh / 1_000} kWh, down to ${discharge.lowestSocPct} %`] : []),
  ].join('; ');
}
