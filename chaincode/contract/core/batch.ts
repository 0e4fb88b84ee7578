import type { z } from 'zod';
import { describeIssues } from '../../issues.js';
import type { RefusedItem } from './operation.js';
import { Refusal } from './refusal.js';

export function check<Schema extends z.ZodType>(schema: Schema, value: unknown, what: string): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (!parsed.success) throw new Refusal('invalid', `${what}: ${describeIssues(parsed.error)}`);
  return parsed.data;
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
