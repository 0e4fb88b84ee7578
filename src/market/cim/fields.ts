import { DateTime, Duration } from 'luxon';
import { z } from 'zod';

export const DIRECTION_CODES = { up: 'A01', down: 'A02' } as const;
export const AFRR_PROCESS = 'A51';

export const idSchema = z.string().min(1).max(60);

export const instant = z
  .string()
  .regex(/(Z|T.*[+-]\d\d:\d\d)$/, 'must be a time in UTC')
  .transform((text) => DateTime.fromISO(text).toMillis())
  .pipe(z.int('must be a time in UTC'));

export const seconds = z
  .string()
  // Luxon drops what is under a millisecond, which a fast bid's rate needs.
  .transform((text) => Number(/^PT(\d+\.\d+)S$/.exec(text)?.[1] ?? Duration.fromISO(text).as('seconds')))
  .pipe(z.number('must be a duration such as PT15M').positive());

/** A decimal, as a whole number of its last place. */
export const scaled = (digits: number): z.ZodType<number, string> =>
  z
    .string()
    .regex(new RegExp(`^[+-]?\\d{1,9}(\\.\\d{0,${digits}}0*)?$`), `must be a number with at most ${digits} decimals`)
    .transform((text) => Math.round(Number(text) * 10 ** digits) + 0);

export const decimal = (value: number, digits: number): string => value.toFixed(digits).replace(/\.?0+$/, '');

export const reasonsSchema = z.array(z.object({ code: z.string(), text: z.string().optional() }));
export type Reasons = z.output<typeof reasonsSchema>;

export const reasonsText = (reasons: Reasons): string =>
  reasons.map(({ code, text }) => text || `reason ${code}`).join('; ');
