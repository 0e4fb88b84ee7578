import { z } from 'zod';
import { bidEvidence } from '../contract/2-logging/bid-revisions.js';
import { commitmentSchema } from '../contract/2-logging/commitment.js';
import { nameSchema } from '../contract/core/name.js';
import { transaction } from '../contract/core/operation.js';
import { Refusal } from '../contract/core/refusal.js';
import { gateClosesMs } from '../rules/rulebook.js';
import { timeSchema } from '../rules/units.js';
import { loadDispatchHead } from './dispatch-log.js';
import { requireBsp } from './register.js';
import { advanceMarketTime, rulebookOfPeriod } from './rulebooks.js';
import { advanceVerification } from './verification.js';

const MAX_BID_REVISIONS = 100;
const MAX_SEALED_CHARS = 2_000;

export const logBid = transaction({
  roles: ['bsp', 'tso'],
  args: z.strictObject({
    bsp: nameSchema,
    ispStartMs: timeSchema,
    bidId: nameSchema,
    revision: z.int().min(1).max(MAX_BID_REVISIONS),
    atMs: timeSchema,
    commitment: commitmentSchema.nullable(),
    sealed: z.base64().max(MAX_SEALED_CHARS).optional(),
  }),
  async run(context, { bsp, ispStartMs, bidId, revision, atMs, commitment, sealed }): Promise<void> {
    const { store, caller, log } = context;
    await requireBsp(context, bsp);
    const rulebook = await rulebookOfPeriod(store, 'ispMs', ispStartMs);
    const gateMs = gateClosesMs(rulebook, ispStartMs);
    if (atMs > gateMs) throw new Refusal('conflict', `the gate for this ISP closed at ${gateMs}, before ${atMs}`);

    const side = caller.role === 'tso' ? 'tso' : 'bsp';
    const before = await store.getRecord('bid', ispStartMs, bsp, bidId);
    const earlier = before?.revisions ?? [];
    if (earlier.some((logged) => logged.revision >= revision && logged[side] !== undefined)) {
      throw new Refusal(
        'conflict',
        `${caller.name} has already logged revision ${revision} of ${bidId}, or a later one`,
      );
    }
    if (side === 'tso') {
      // Its dispatch log shows what time it was for the TSO, whatever time of receipt it claims.
      const head = await loadDispatchHead(store, bsp);
      if (head.lastWindowMs > gateMs) throw new Refusal('conflict', "the TSO's own log is past the gate for this ISP");
      await advanceMarketTime(store, ispStartMs + rulebook.ispMs);
    }

    const updated = {
      ...earlier.find((logged) => logged.revision === revision),
      revision,
      [side]: { atMs, commitment, sealed },
    };
    const revisions = [...earlier.filter((logged) => logged.revision !== revision), updated];
    revisions.sort((a, b) => a.revision - b.revision);
    const logs = [...(before?.logs ?? []), log];
    const evidence = bidEvidence(revisions);
    const opened = before?.opened ?? null;
    store.putRecord({ kind: 'bid', bsp, atMs: ispStartMs, evidence, logs, bidId, revisions, opened }, bidId);
    if (opened !== null) await advanceVerification(store, bsp);
  },
});
