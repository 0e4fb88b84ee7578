import { z } from 'zod';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import { InputError } from '../../runtime/errors.js';
import { timeQuery } from './schemas.js';

export const rangeQuery = z.strictObject({ fromMs: timeQuery.optional(), untilMs: timeQuery.optional() });

export interface TimeRange {
  readonly fromMs: number;
  readonly untilMs: number;
}

/** It ends now and is `usualMs` long, unless the query says otherwise. */
export function rangeIn(query: Partial<TimeRange>, nowMs: number, usualMs: number, mostDays: number): TimeRange {
  const { untilMs = nowMs + 1, fromMs = Math.max(0, untilMs - usualMs) } = query;
  if (fromMs >= untilMs) throw new InputError('query: fromMs must be before untilMs');
  if (untilMs - fromMs > mostDays * DAY_MS) throw new InputError(`query: ask for ${mostDays} days at most`);
  return { fromMs, untilMs };
}
