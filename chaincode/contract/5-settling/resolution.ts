import { z } from 'zod';
import { BASIS_POINTS, timeSchema } from '../../rules/units.js';
import { requireBsp } from '../1-parties/register.js';
import { loadClosedUntilMs } from '../2-logging/dispatch-log.js';
import { reasonSchema, recordAmendment } from '../core/amendment.js';
import { keys } from '../core/keys.js';
import { nameSchema } from '../core/name.js';
import { transaction } from '../core/operation.js';
import { CONTRACT_VERSION } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import { settleIsp } from './settlement.js';

/** Says which share of the money in question is paid. The verdict and its evidence stay as they were found. */
export const resolveIsp = transaction({
  roles: ['tso'],
  args: z.strictObject({
    bsp: nameSchema,
    ispStartMs: timeSchema,
    releasedBp: z.int().min(0).max(BASIS_POINTS),
    reason: reasonSchema,
  }),
  async run(context, { bsp, ispStartMs: atMs, releasedBp, reason }): Promise<void> {
    const { store } = context;
    await requireBsp(context, bsp);
    const verification = await store.getRecord('verification', atMs, bsp);
    if (verification === undefined) throw new Refusal('not-found', `${bsp} has no verdict for an ISP at ${atMs}`);
    if ((await loadClosedUntilMs(store, bsp)) <= atMs)
      throw new Refusal('conflict', 'the ISP is not closed yet, so what is in question may still change');
    const { verdict, evidence, tsoGapWindows, contractVersion = 1 } = verification;
    if (verdict === 'passed' && evidence !== 'disputed' && !tsoGapWindows && contractVersion === CONTRACT_VERSION)
      throw new Refusal('conflict', 'nothing is in question in this ISP');
    store.put(keys.resolution(bsp, atMs), releasedBp);
    recordAmendment(context, { bsp, atMs, reason, change: { type: 'resolution', releasedBp } });
    await settleIsp(context, bsp, atMs);
  },
});
