import type { z } from 'zod';
import type { Party, Role } from './party.js';
import type { RefusedItem } from './state.js';
import type { Workspace } from './workspace.js';

export interface Context {
  readonly store: Workspace;
  readonly caller: Party;
}

export interface WriteContext extends Context {
  /** This submission, as records cite it: `party/id`. */
  readonly log: string;
}

export type { RefusedItem };

export interface Transaction<Schema extends z.ZodType> {
  readonly roles: readonly Role[];
  readonly args: Schema;
  run(context: WriteContext, args: z.output<Schema>): Promise<void> | Promise<RefusedItem[]>;
}

/** Every registered party may run every query. */
export interface Query<Schema extends z.ZodType, Result> {
  readonly args: Schema;
  run(context: Context, args: z.output<Schema>): Promise<Result>;
}

export function transaction<Schema extends z.ZodType>(definition: Transaction<Schema>): Transaction<Schema> {
  return definition;
}

export function query<Schema extends z.ZodType, Result>(definition: Query<Schema, Result>): Query<Schema, Result> {
  return definition;
}
