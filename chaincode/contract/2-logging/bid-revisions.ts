import { canonicalJson } from '../core/canonical.js';
import { type BidLog, type BidRevision, compareLogs, type Evidence } from '../core/records.js';

/** The bid in force is the last revision that the TSO took. `revisions` is oldest first. */
export function revisionInForce(revisions: readonly BidRevision[]): BidRevision | undefined {
  return revisions.findLast((revision) => revision.tso !== undefined);
}

export function bidEvidence(revisions: readonly BidRevision[]): Evidence {
  const inForce = revisionInForce(revisions);
  const textOf = (log: BidLog | undefined): string | undefined => log && canonicalJson(log.commitment);
  return compareLogs(textOf(inForce?.tso), textOf(inForce?.bsp));
}
