import type { Context } from '../core/operation.js';
import type { Party } from '../core/party.js';
import { Refusal } from '../core/refusal.js';
import type { Workspace } from '../core/workspace.js';
import { registeredParties } from './register.js';

/** What a recorder may log in the TSO's place. The register, the rulebooks and resolutions stay with the founder. */
const RECORDED_TRANSACTIONS: ReadonlySet<string> = new Set([
  'logBid',
  'logDispatch',
  'retractDispatch',
  'closeIsp',
  'logPrices',
  'correctPrices',
  'logAward',
  'settleCapacity',
]);

/** The caller as a transaction sees it: a recorder stands on the TSO's side of the logs, under its own name. */
export function actingAs(caller: Party, transaction: string): Party {
  return caller.role === 'recorder' && RECORDED_TRANSACTIONS.has(transaction) ? { ...caller, role: 'tso' } : caller;
}

/**
 * Whether the TSO is not on this ledger. It holds for every writer, since the founder's key is then no TSO's either,
 * and for good: revoking the recorder must not make its logs count as a TSO's.
 */
export async function hasRecorder(store: Workspace): Promise<boolean> {
  return (await registeredParties(store)).some(({ role }) => role === 'recorder');
}

export function requireRecorder({ store, caller }: Context, field: string): void {
  if (store.isTsoAttested || caller.role !== 'tso') throw new Refusal('invalid', `only a recorder logs ${field}`);
}
