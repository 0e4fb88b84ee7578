import { z } from 'zod';
import type { Setpoint } from '../../rules/series.js';
import { powerSchema, timeSchema } from '../../rules/units.js';
import { requireRecorder } from '../1-parties/recorder.js';
import { noteDisputedSetpoint } from '../4-judging/review.js';
import type { WriteContext } from '../core/operation.js';
import { compareLogs, type SetpointRecord } from '../core/records.js';
import { Refusal } from '../core/refusal.js';

export const MAX_SETPOINTS_PER_WINDOW = 100;

export interface HeardSetpoint extends SetpointRecord {
  /** What a recorder heard, where that was beyond the bids; `tsoW` is then the part that they cover. */
  readonly receivedW?: number;
}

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
    // A party's first word stands.
    if (before?.[side] !== undefined) continue;
    const values = { tsoW: before?.tsoW, bspW: before?.bspW, [side]: setpointW };
    const evidence = compareLogs(values.tsoW, values.bspW);
    const differenceW = evidence === 'disputed' ? (values.bspW ?? 0) - (values.tsoW ?? 0) : undefined;
    const logs = [...(before?.logs ?? []), log];
    const ownKind = setpointW === 0 ? 'setpointEnd' : 'setpoint';
    for (const kind of new Set([ownKind, before?.kind ?? ownKind] as const)) {
      store.putRecord({ ...before, kind, bsp, atMs, evidence, logs, ...values, differenceW });
    }
    if (evidence === 'disputed') await noteDisputedSetpoint(store, bsp, atMs);
  }
}

/** Notes what the TSO really sent, beside the part of it that the bids cover and that the pool is judged by. */
export async function logReceived(
  context: WriteContext,
  bsp: string,
  setpoints: readonly Setpoint[],
  received: readonly Setpoint[],
): Promise<void> {
  requireRecorder(context, 'received');
  for (const [atMs, receivedW] of received) {
    const [, coveredW] = setpoints.find(([tMs]) => tMs === atMs) ?? [];
    if (coveredW === undefined || coveredW * receivedW < 0 || Math.abs(coveredW) >= Math.abs(receivedW))
      throw new Refusal('invalid', `no setpoint at ${atMs} is ${receivedW} W clamped to the bids`);
    const record = await context.store.getRecord(coveredW === 0 ? 'setpointEnd' : 'setpoint', atMs, bsp);
    const heard: HeardSetpoint | undefined = record && { ...record, receivedW };
    if (heard) context.store.putRecord(heard);
  }
}
