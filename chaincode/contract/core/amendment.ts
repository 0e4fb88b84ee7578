import { z } from 'zod';
import type { WriteContext } from './operation.js';
import type { Change } from './records.js';

export const reasonSchema = z.string().trim().min(1).max(500);

/** Each is a record of its own, so none replaces another. */
export function recordAmendment(
  { store, log }: WriteContext,
  amendment: { bsp: string; atMs: number; change: Change; reason: string },
): void {
  store.putRecord({ kind: 'amendment', evidence: 'single', logs: [log], ...amendment }, log);
}
