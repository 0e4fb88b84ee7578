import { z } from 'zod';
import { nameSchema } from '../contract/core/name.js';
import { type Context, transaction } from '../contract/core/operation.js';
import { type Party, ROLES } from '../contract/core/party.js';
import { Refusal } from '../contract/core/refusal.js';
import { publicKeySchema } from '../contract/core/signature.js';
import type { Workspace } from '../contract/core/workspace.js';
import { keys } from './keys.js';

const TSO_NAME = 'tso';
const MAX_PARTIES = 500;

/** Everyone but the TSO, whose identity the host knows from the founding. */
export async function registeredParties(store: Workspace): Promise<Party[]> {
  return (await store.get<Party[]>(keys.register)) ?? [];
}

export async function identify(store: Workspace, identity: string, tsoIdentity: string): Promise<Party> {
  if (identity === tsoIdentity) return { name: TSO_NAME, role: 'tso', identity };
  const party = (await registeredParties(store)).find((known) => known.identity === identity);
  if (party === undefined) throw new Refusal('forbidden', `identity ${identity} is not in the TSO's register`);
  return party;
}

/** Checks that the caller may write about this BSP: the TSO about any, a BSP only about itself. */
export async function requireBsp({ store, caller }: Context, bsp: string): Promise<void> {
  if (caller.role === 'bsp' && caller.name !== bsp) {
    throw new Refusal('forbidden', `${caller.name} cannot write for ${bsp}`);
  }
  const parties = await registeredParties(store);
  if (!parties.some((party) => party.name === bsp && party.role === 'bsp')) {
    throw new Refusal('not-found', `${bsp} is not a registered BSP`);
  }
}

export const registerParty = transaction({
  roles: ['tso'],
  args: z.strictObject({
    name: nameSchema,
    role: z.enum(ROLES).exclude(['tso']),
    identity: z.string().min(1).max(256),
  }),
  async run({ store, caller }, party): Promise<void> {
    if (party.role === 'witness' && !publicKeySchema.safeParse(party.identity).success)
      throw new Refusal('invalid', "a witness's identity is its Ed25519 public key, as 43 characters of base64url");
    const parties = await registeredParties(store);
    const taken = [caller, ...parties].find((known) => known.name === party.name || known.identity === party.identity);
    if (taken) throw new Refusal('conflict', `that name or identity already belongs to ${taken.name}`);
    if (parties.length >= MAX_PARTIES)
      throw new Refusal('invalid', `the register holds at most ${MAX_PARTIES} parties`);
    store.put(keys.register, [...parties, party]);
  },
});
