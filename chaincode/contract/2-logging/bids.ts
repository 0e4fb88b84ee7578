import { z } from 'zod';
import { gateClosesMs } from '../../rules/rulebook.js';
import { timeSchema } from '../../rules/units.js';
import { requireRecorder } from '../1-parties/recorder.js';
import { requireBsp } from '../1-parties/register.js';
import { rulebookOfPeriod } from '../1-parties/rulebooks.js';
import { advance } from '../4-judging/advance.js';
import { nameSchema } from '../core/name.js';
import { transaction } from '../core/operation.js';
import { Refusal } from '../core/refusal.js';
import { noteAccepted } from './accepted-bids.js';
import { bidEvidence } from './bid-revisions.js';
import { commitmentSchema } from './commitment.js';
import { loadDispatchHead, loadParkedWindow } from './dispatch-log.js';

export const MAX_BID_REVISIONS = 100;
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
    /** A recorder's: it saw the bid go out, and no answer come. */
    isUnanswered: z.literal(true).optional(),
  }),
  async run(context, { bsp, ispStartMs, bidId, revision, atMs, commitment, sealed, isUnanswered }): Promise<void> {
    const { store, caller, log } = context;
    if (isUnanswered) requireRecorder(context, 'isUnanswered');
    if ((await requireBsp(context, bsp)).isRevoked && commitment)
      throw new Refusal('forbidden', `the TSO has revoked ${bsp}`);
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
      const parkedMs = (await loadParkedWindow(store, bsp))?.startMs ?? 0;
      const { lastWindowMs } = await loadDispatchHead(store, bsp);
      const isPastGate = lastWindowMs > gateMs || (parkedMs > gateMs && parkedMs < ispStartMs + rulebook.ispMs);
      // A recorder may hear the answer after the gate, or never. The BSP's own log of the bid still binds it to the gate.
      if (before?.opened || (store.isTsoAttested ? isPastGate : lastWindowMs >= ispStartMs + rulebook.ispMs))
        throw new Refusal('conflict', "the TSO's own log is past the gate for this ISP");
      await noteAccepted(store, bsp, [ispStartMs, ispStartMs + rulebook.ispMs], bidId);
    }

    const updated = {
      ...earlier.find((logged) => logged.revision === revision),
      revision,
      [side]: { atMs, commitment, sealed, isUnanswered },
    };
    const revisions = [...earlier.filter((logged) => logged.revision !== revision), updated];
    revisions.sort((a, b) => a.revision - b.revision);
    const logs = [...(before?.logs ?? []), log];
    const evidence = bidEvidence(revisions);
    const opened = before?.opened ?? null;
    store.putRecord({ kind: 'bid', bsp, atMs: ispStartMs, evidence, logs, bidId, revisions, opened }, bidId);
    if (opened !== null) await advance(context, bsp);
  },
});
