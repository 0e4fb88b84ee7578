import { z } from 'zod';
import { nameSchema } from '../contract/core/name.js';
import { transaction } from '../contract/core/operation.js';
import { EVERY_BSP } from '../contract/core/records.js';
import { Refusal } from '../contract/core/refusal.js';
import type { Workspace } from '../contract/core/workspace.js';
import { RESTRICTED_DIRECTIONS, type Restriction } from '../rules/restriction.js';
import { DAY_MS, MAX_POWER_W, timeSchema } from '../rules/units.js';
import { loadRestrictions } from './areas.js';
import { loadDispatchHead } from './dispatch-log.js';
import { keys } from './keys.js';
import { registeredParties } from './register.js';

const MAX_RESTRICTIONS = 1_000;
/** Longer than a verification can lag. */
const KEEP_ENDED_MS = 3 * DAY_MS;

/** The DSO's own clock proves nothing, so the past is whatever the TSO has logged. */
async function loggedUntilMs(store: Workspace): Promise<number> {
  let untilMs = 0;
  for (const { name, role } of await registeredParties(store))
    if (role === 'bsp') untilMs = Math.max(untilMs, (await loadDispatchHead(store, name)).untilMs);
  return untilMs;
}

export const restrict = transaction({
  roles: ['dso'],
  args: z.strictObject({
    id: nameSchema,
    area: nameSchema,
    direction: z.enum(RESTRICTED_DIRECTIONS),
    capW: z.int().min(0).max(MAX_POWER_W),
    fromMs: timeSchema,
    untilMs: timeSchema,
    issuedMs: timeSchema,
    reason: z.string().max(200).default(''),
  }),
  async run({ store, caller, log }, { issuedMs, reason, ...restriction }): Promise<void> {
    const { id, fromMs, untilMs } = restriction;
    if (untilMs <= fromMs) throw new Refusal('invalid', 'a restriction must end after its start');
    const pastMs = await loggedUntilMs(store);
    if (fromMs < Math.max(issuedMs, pastMs))
      throw new Refusal(
        'conflict',
        `a restriction is never backdated: it cannot start before ${Math.max(issuedMs, pastMs)}`,
      );
    const kept = (await loadRestrictions(store)).filter((other) => other.untilMs > pastMs - KEEP_ENDED_MS);
    if (await store.get(keys.restrictionId(id))) throw new Refusal('conflict', `the id ${id} is taken`);
    if (kept.length >= MAX_RESTRICTIONS)
      throw new Refusal('invalid', `at most ${MAX_RESTRICTIONS} restrictions stand at a time`);
    store.put<Restriction[]>(keys.restrictions, [...kept, restriction]);
    const base = { kind: 'restriction', bsp: EVERY_BSP, atMs: fromMs, evidence: 'single', logs: [log] } as const;
    store.put(
      keys.restrictionId(id),
      store.putRecord({ ...base, ...restriction, dso: caller.name, issuedMs, reason, liftedMs: null }, id),
    );
  },
});

export const liftRestriction = transaction({
  roles: ['dso'],
  args: z.strictObject({ id: nameSchema, atMs: timeSchema }),
  async run({ store, caller, log }, { id, atMs }): Promise<void> {
    const restrictions = await loadRestrictions(store);
    const standing = restrictions.find((other) => other.id === id);
    const record = standing && (await store.getRecord('restriction', standing.fromMs, EVERY_BSP, id));
    if (!standing || !record) throw new Refusal('not-found', `there is no standing restriction ${id}`);
    if (record.dso !== caller.name) throw new Refusal('forbidden', `${id} was set by ${record.dso}`);
    if (atMs >= standing.untilMs) throw new Refusal('conflict', `${id} has ended by then`);
    const pastMs = await loggedUntilMs(store);
    if (atMs < pastMs) throw new Refusal('conflict', `a lift is never backdated: it cannot come before ${pastMs}`);
    store.put(
      keys.restrictions,
      restrictions.map((other) => (other === standing ? { ...other, untilMs: atMs } : other)),
    );
    store.putRecord({ ...record, liftedMs: atMs, logs: [...record.logs, log] }, id);
  },
});
