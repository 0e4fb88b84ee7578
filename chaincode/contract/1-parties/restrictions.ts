import { z } from 'zod';
import { RESTRICTED_DIRECTIONS, type Restriction } from '../../rules/restriction.js';
import { DAY_MS, MAX_POWER_W, timeSchema } from '../../rules/units.js';
import { loadDispatchHead } from '../2-logging/dispatch-log.js';
import { keys } from '../core/keys.js';
import { nameSchema } from '../core/name.js';
import { type Context, transaction } from '../core/operation.js';
import { EVERY_BSP, type RestrictionRecord } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';
import { bspNames, registeredParties } from './register.js';

/** For each DSO, so that none can use up another's. */
const MAX_RESTRICTIONS = 1_000;
/** Longer than a verification can lag. */
const KEEP_ENDED_MS = 3 * DAY_MS;

export async function loadRestrictions(store: Workspace): Promise<Restriction[]> {
  return (await store.get<Restriction[]>(keys.restrictions)) ?? [];
}

async function requireOwnArea({ store, caller }: Context, area: string): Promise<void> {
  const isOwn =
    caller.areas?.includes(area) ??
    !(await registeredParties(store)).some(({ areas, isRevoked }) => !isRevoked && areas?.includes(area));
  if (!isOwn) throw new Refusal('forbidden', `${area} is not an area of ${caller.name}`);
}

/** The DSO's own clock proves nothing, so the past is whatever the TSO has logged. */
async function loggedUntilMs(store: Workspace): Promise<number> {
  let untilMs = 0;
  for (const name of await bspNames(store)) untilMs = Math.max(untilMs, (await loadDispatchHead(store, name)).untilMs);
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
  async run(context, { issuedMs, reason, ...terms }): Promise<void> {
    const { store, caller, log } = context;
    const restriction = { ...terms, dso: caller.name };
    const { id, dso, area, fromMs, untilMs } = restriction;
    await requireOwnArea(context, area);
    if (untilMs <= fromMs) throw new Refusal('invalid', 'a restriction must end after its start');
    const pastMs = await loggedUntilMs(store);
    if (fromMs < Math.max(issuedMs, pastMs))
      throw new Refusal(
        'conflict',
        `a restriction is never backdated: it cannot start before ${Math.max(issuedMs, pastMs)}`,
      );
    const kept = (await loadRestrictions(store)).filter((other) => other.untilMs > pastMs - KEEP_ENDED_MS);
    if (await store.get(keys.restrictionId(dso, id))) throw new Refusal('conflict', `the id ${id} is taken`);
    if (kept.filter((other) => other.dso === dso).length >= MAX_RESTRICTIONS)
      throw new Refusal('invalid', `at most ${MAX_RESTRICTIONS} restrictions of a DSO stand at a time`);
    store.put<Restriction[]>(keys.restrictions, [...kept, restriction]);
    const base = { kind: 'restriction', bsp: EVERY_BSP, atMs: fromMs, evidence: 'single', logs: [log] } as const;
    store.put(
      keys.restrictionId(dso, id),
      store.putRecord({ ...base, ...restriction, issuedMs, reason, liftedMs: null }, id, dso),
    );
  },
});

export const liftRestriction = transaction({
  roles: ['dso'],
  args: z.strictObject({ id: nameSchema, atMs: timeSchema }),
  async run({ store, caller, log }, { id, atMs }): Promise<void> {
    const restrictions = await loadRestrictions(store);
    const named = restrictions.filter((other) => other.id === id);
    const standing = named.find(({ dso }) => dso === caller.name) ?? named[0];
    const key = standing && (await store.get<string>(keys.restrictionId(standing.dso ?? '', id)));
    const record = key && (await store.get<RestrictionRecord>(key));
    if (!standing || !key || !record) throw new Refusal('not-found', `there is no standing restriction ${id}`);
    if (record.dso !== caller.name) throw new Refusal('forbidden', `${id} was set by ${record.dso}`);
    if (atMs >= standing.untilMs) throw new Refusal('conflict', `${id} has ended by then`);
    const pastMs = await loggedUntilMs(store);
    if (atMs < pastMs) throw new Refusal('conflict', `a lift is never backdated: it cannot come before ${pastMs}`);
    store.put(
      keys.restrictions,
      restrictions.map((other) => (other === standing ? { ...other, untilMs: atMs } : other)),
    );
    store.put<RestrictionRecord>(key, { ...record, liftedMs: atMs, logs: [...record.logs, log] });
  },
});
