import { z } from 'zod';
import { timeSchema } from '../../rules/units.js';
import { reasonSchema, recordAmendment } from '../core/amendment.js';
import { keys } from '../core/keys.js';
import { nameSchema } from '../core/name.js';
import { type Context, query, transaction } from '../core/operation.js';
import { type Party, REGISTERED_ROLES } from '../core/party.js';
import { EVERY_BSP } from '../core/records.js';
import { Refusal } from '../core/refusal.js';
import { publicKeySchema } from '../core/signature.js';
import type { Workspace } from '../core/workspace.js';

export const TSO_NAME = 'tso';
export const MAX_PARTIES = 500;

const identitySchema = z.string().min(1).max(256);
const areasSchema = z.array(nameSchema).max(1_000);

/** Everyone but the TSO, whose identity the host knows from the founding. Revoked parties stay, for their records. */
export async function registeredParties(store: Workspace): Promise<Party[]> {
  return (await store.get<Party[]>(keys.register)) ?? [];
}

export async function bspNames(store: Workspace): Promise<string[]> {
  return (await registeredParties(store)).filter(({ role }) => role === 'bsp').map(({ name }) => name);
}

export async function trustedWitnesses(store: Workspace): Promise<Party[]> {
  return (await registeredParties(store)).filter(({ role, isRevoked }) => role === 'witness' && !isRevoked);
}

export async function identify(store: Workspace, identity: string, founder: string): Promise<Party> {
  if (identity === ((await store.get<string>(keys.tsoIdentity)) ?? founder))
    return { name: TSO_NAME, role: 'tso', identity };
  const party = (await registeredParties(store)).find((known) => known.identity === identity);
  if (party === undefined) throw new Refusal('forbidden', `identity ${identity} is not in the TSO's register`);
  if (party.isRevoked) throw new Refusal('forbidden', `the TSO has revoked ${party.name}`);
  return party;
}

/** Checks that the caller may write about this BSP: the TSO about any, a BSP only about itself. */
export async function requireBsp({ store, caller }: Context, bsp: string): Promise<Party> {
  if (caller.role === 'bsp' && caller.name !== bsp) {
    throw new Refusal('forbidden', `${caller.name} cannot write for ${bsp}`);
  }
  const party = (await registeredParties(store)).find(({ name, role }) => name === bsp && role === 'bsp');
  if (party === undefined) throw new Refusal('not-found', `${bsp} is not a registered BSP`);
  return party;
}

function requireAdmissible(party: Party, others: readonly Party[]): void {
  if (party.role === 'witness' && !publicKeySchema.safeParse(party.identity).success)
    throw new Refusal('invalid', "a witness's identity is its Ed25519 public key, as 43 characters of base64url");
  if (party.areas && party.role !== 'dso') throw new Refusal('invalid', 'only a DSO has areas');
  const taken = others.find((known) => known.name === party.name || known.identity === party.identity);
  if (taken) throw new Refusal('conflict', `that name or identity already belongs to ${taken.name}`);
}

export const registerParty = transaction({
  roles: ['tso'],
  args: z.strictObject({
    name: nameSchema,
    role: z.enum(REGISTERED_ROLES),
    identity: identitySchema,
    areas: areasSchema.optional(),
  }),
  async run({ store, caller }, party): Promise<void> {
    const parties = await registeredParties(store);
    requireAdmissible(party, [caller, ...parties]);
    if (parties.length >= MAX_PARTIES)
      throw new Refusal('invalid', `the register holds at most ${MAX_PARTIES} parties`);
    store.put(keys.register, [...parties, party]);
  },
});

/** The name stays, and with it all that the party has logged. */
export const amendParty = transaction({
  roles: ['tso'],
  args: z.strictObject({
    name: nameSchema,
    atMs: timeSchema,
    reason: reasonSchema,
    identity: identitySchema.optional(),
    areas: areasSchema.optional(),
    isRevoked: z.boolean().optional(),
  }),
  async run(context, { name, atMs, reason, ...changes }): Promise<void> {
    const { store, caller } = context;
    const everyone = [caller, ...(await registeredParties(store))];
    const before = everyone.find((party) => party.name === name);
    if (before === undefined) throw new Refusal('not-found', `${name} is not in the register`);
    if (Object.keys(changes).length === 0) throw new Refusal('invalid', 'give an identity, areas or isRevoked');
    const after = { ...before, ...changes };
    if (before === caller && after.isRevoked) throw new Refusal('invalid', "the TSO's key can only be replaced");
    requireAdmissible(
      after,
      everyone.filter((party) => party !== before),
    );
    if (before === caller) store.put(keys.tsoIdentity, after.identity);
    else
      store.put(
        keys.register,
        everyone.slice(1).map((party) => (party === before ? after : party)),
      );
    recordAmendment(context, { bsp: EVERY_BSP, atMs, reason, change: { type: 'party', before, after } });
  },
});

export const listParties = query({
  args: z.strictObject({}),
  run: ({ store }): Promise<Party[]> => registeredParties(store),
});
