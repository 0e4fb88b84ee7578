import { z } from 'zod';

export const alarmSchema = z.object({
  number: z.int().describe('Rises with each alarm that is raised'),
  id: z.string().describe('Its kind'),
  ispStartMs: z.number().nullable().describe('Of an outcome, which stands until it is acknowledged'),
  severity: z.enum(['critical', 'warning']),
  what: z.string(),
  todo: z.string(),
  raisedMs: z.number(),
  clearedMs: z.number().nullable(),
  acknowledgedMs: z.number().nullable(),
  acknowledgedBy: z.string().nullable(),
});
export type Alarm = z.output<typeof alarmSchema>;

/** Something that is wrong now, or with `ispStartMs`, that went wrong then. */
export interface Cause extends Pick<Alarm, 'id' | 'severity' | 'what' | 'todo'> {
  readonly ispStartMs?: number;
  /** Those that it is about, where one more is news even to an operator who knows of the alarm. */
  readonly chargerIds?: readonly string[];
}

/** The first `most` of them, and how many more there are. */
export function listOf(names: readonly string[], most: number): string {
  return `${names.slice(0, most).join(', ')}${names.length > most ? ` and ${names.length - most} more` : ''}`;
}
