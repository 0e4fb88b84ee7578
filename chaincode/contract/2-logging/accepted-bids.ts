import { keys } from '../core/keys.js';
import type { Span } from '../core/spans.js';
import type { Workspace } from '../core/workspace.js';

/** An ISP for which the TSO has logged a bid, until it is closed. */
export interface Accepted {
  readonly isp: Span;
  readonly bidIds: readonly string[];
}

export async function loadAccepted(store: Workspace, bsp: string): Promise<Accepted[]> {
  return (await store.get<Accepted[]>(keys.acceptedBids(bsp))) ?? [];
}

export async function noteAccepted(store: Workspace, bsp: string, isp: Span, bidId: string): Promise<void> {
  const all = await loadAccepted(store, bsp);
  const before = all.find((other) => other.isp[0] === isp[0]);
  if (before?.bidIds.includes(bidId)) return;
  const others = all.filter((other) => other !== before);
  store.put<Accepted[]>(keys.acceptedBids(bsp), [...others, { isp, bidIds: [...(before?.bidIds ?? []), bidId] }]);
  // A bid that comes in time shows that an earlier close of its ISP was misdated.
  if (await store.get(keys.closedAhead(bsp, isp[0]))) store.put(keys.closedAhead(bsp, isp[0]), false);
}
