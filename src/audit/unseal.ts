import type { KeyObject } from 'node:crypto';
import { canonicalJson } from '../../chaincode/contract/core/canonical.js';
import { type LedgerReader, recordsOf } from '../ledger/ledger.js';
import { type Bid, commitmentOf } from '../market/messages.js';
import { unsealOffer } from '../market/sealed-bid.js';

/** Every revision that a BSP sealed. The contract cannot look inside, so this is where a false seal shows. */
export async function* unsealBids(
  ledger: LedgerReader,
  key: KeyObject,
): AsyncGenerator<Bid & { bsp: string; isSound: boolean }> {
  for await (const { bsp, bidId, atMs: ispStartMs, revisions } of recordsOf(ledger, 'bid')) {
    for (const { revision, bsp: log } of revisions) {
      if (log?.sealed === undefined) continue;
      const offer = unsealOffer(log.sealed, key);
      const isSound = offer !== null && canonicalJson(commitmentOf(offer)) === canonicalJson(log.commitment);
      yield { bsp, bidId, ispStartMs, revision, offer, isSound };
    }
  }
}
