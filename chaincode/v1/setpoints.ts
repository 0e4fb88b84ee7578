import { z } from 'zod';
import type { WriteContext } from '../contract/core/operation.js';
import { compareLogs } from '../contract/core/records.js';
import { Refusal } from '../contract/core/refusal.js';
import type { Setpoint } from '../rules/series.js';
import { powerSchema, timeSchema } from '../rules/units.js';

const MAX_SETPOINTS_PER_WINDOW = 100;

export const setpointsSchema = z
  .array(z.tuple([timeSchema, powerSchema]))
  .max(MAX_SETPOINTS_PER_WINDOW)
  .refine((setpoints) => setpoints.every(([tMs], i) => tMs > (setpoints[i - 1]?.[0] ?? -1)), 'must rise in time');

/** Adds the caller's log of each setpoint. The TSO's timestamp in the message is what pairs the two logs. */
export async function logSetpoints(context: WriteContext, bsp: string, setpoints: readonly Setpoint[]): Promise<void> {
  const { store, caller, log } = context;
  const side = caller.role === 'tso' ? 'tsoW' : 'bspW';
  for (const [atMs, setpointW] of setpoints) {
    // The other party may dispute whether this was an end, so both kinds are looked at.
    const found = await Promise.all([
      store.getRecord('setpoint', atMs, bsp),
      store.getRecord('setpointEnd', atMs, bsp),
    ]);
    const before = found.find((record) => record !== undefined);
    if (before?.[side] !== undefined) {
      throw new Refusal('conflict', `${caller.name} has already logged the setpoint at ${atMs}`);
    }
    const values = { tsoW: before?.tsoW, bspW: before?.bspW, [side]: setpointW };
    const evidence = compareLogs(values.tsoW, values.bspW);
    const differenceW = evidence === 'disputed' ? (values.bspW ?? 0) - (values.tsoW ?? 0) : undefined;
    const logs = [...(before?.logs ?? []), log];
    const ownKind = setpointW === 0 ? 'setpointEnd' : 'setpoint';
    for (const kind of new Set([ownKind, before?.kind ?? ownKind] as const)) {
      store.putRecord({ kind, bsp, atMs, evidence, logs, ...values, differenceW });
    }
  }
}
