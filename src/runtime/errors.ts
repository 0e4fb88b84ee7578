import type { z } from 'zod';
import { describeIssues } from '../../chaincode/schema-faults.js';

/** Bad input or usage. The message names the cause and the place, and is shown without a stack trace. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a Node.js error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

/** Checks outside input against its schema; `source` says where it came from. */
export function parseInput<Schema extends z.ZodType>(schema: Schema, value: unknown, source: string): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new InputError(`${source}: ${describeIssues(parsed.error)}`);
}
