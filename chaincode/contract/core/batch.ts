import type { z } from 'zod';
import { describeIssues } from '../../schema-faults.js';
import type { RefusedItem } from './operation.js';
import { Refusal } from './refusal.js';

export const MAX_ARGUMENT_CHARS = 16_000_000;

export function check<Schema extends z.ZodType>(schema: Schema, value: unknown, what: string): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (!parsed.success) throw new Refusal('invalid', `${what}: ${describeIssues(parsed.error)}`);
  return parsed.data;
}

export function parseArgs<Schema extends z.ZodType>(schema: Schema, argsJson: string, name: string): z.output<Schema> {
  if (argsJson.length > MAX_ARGUMENT_CHARS)
    throw new Refusal('invalid', `${name}: over ${MAX_ARGUMENT_CHARS} characters`);
  let args: unknown;
  try {
    args = JSON.parse(argsJson);
  } catch {
    throw new Refusal('invalid', `${name}: the argument is not JSON`);
  }
  return check(schema, args, name);
}

/**
 * Applies each item that can be, so that a refused one costs only itself. `apply` must refuse before it writes.
 * When none can be applied, the first refusal is the transaction's.
 */
export async function applyEach<Schema extends z.ZodType>(
  items: readonly unknown[],
  schema: Schema,
  what: string,
  apply: (item: z.output<Schema>) => Promise<void>,
): Promise<RefusedItem[]> {
  const refusals = new Map<number, Refusal>();
  for (const [index, item] of items.entries()) {
    try {
      await apply(check(schema, item, `${what}[${index}]`));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusals.set(index, error);
    }
  }
  if (refusals.size === items.length) throw refusals.get(0);
  return [...refusals].map(([index, { reason }]) => ({ index, reason }));
}
