import { z } from 'zod';
import type { Restriction } from '../../rules/restriction.js';
import { trustedWitnesses } from '../1-parties/register.js';
import { loadRestrictions } from '../1-parties/restrictions.js';
import { type DatedRulebook, rulebookHistory } from '../1-parties/rulebooks.js';
import { keys } from '../core/keys.js';
import { query } from '../core/operation.js';
import type { Party } from '../core/party.js';
import { CONTRACT_REVISION, CONTRACT_VERSION } from '../core/records.js';

/** All that a party must keep up with, in one answer. Version 1 gives none of the optional fields. */
export interface Notices {
  readonly rulebooks: readonly DatedRulebook[];
  /** Rises with every change of the rulebooks. */
  readonly rulebookRevision?: number;
  readonly witnesses: readonly Party[];
  /** Also those that ended in the last days. */
  readonly restrictions: readonly Restriction[];
  readonly contractVersion?: number;
  readonly contractRevision?: number;
}

export const getNotices = query({
  args: z.strictObject({}),
  run: async ({ store }): Promise<Notices> => ({
    rulebooks: await rulebookHistory(store),
    rulebookRevision: (await store.get<number>(keys.rulebookRevision)) ?? 0,
    witnesses: await trustedWitnesses(store),
    restrictions: await loadRestrictions(store),
    contractVersion: CONTRACT_VERSION,
    contractRevision: CONTRACT_REVISION,
  }),
});

export const listRulebooks = query({
  args: z.strictObject({}),
  run: ({ store }): Promise<DatedRulebook[]> => rulebookHistory(store),
});
