import type { SignedFact } from '../../../chaincode/community/facts.js';
import type { MemberView } from '../../../chaincode/community/view.js';
import type { MarketLedger } from '../market-ledger.js';

export interface Exchanged {
  /** For each fact, why it was refused, or null. */
  readonly refusals: readonly (string | null)[];
  /** After those facts; null for one who is not enrolled. */
  readonly view: MemberView | null;
}

/** How a member reaches its market: through the clerk, or on the ledger itself. */
export type Access = (facts: readonly SignedFact[]) => Promise<Exchanged>;

export function ledgerAccess(ledger: MarketLedger, member: string): Access {
  return async (facts) => ({ refusals: await ledger.submit(facts), view: await ledger.query('getView', { member }) });
}
