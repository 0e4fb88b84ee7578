import type { MechanismName } from '../rules/terms.js';
import { bazaar } from './bazaar.js';
import { benefit } from './benefit.js';
import { book } from './book.js';
import { match } from './match.js';
import type { Auction, Award, Judgement, Mechanism, Proposal } from './mechanism.js';

const MECHANISMS: Readonly<Record<MechanismName, Mechanism>> = { match, book, benefit, bazaar };

export function judge(auction: Auction, proposal: Proposal): Judgement {
  const { mechanism, orders } = auction;
  const { judge } = MECHANISMS[mechanism];
  if (judge === undefined) return { fault: `${mechanism} takes no proposals` };
  if (proposal.length !== orders.length) return { fault: `it has ${proposal.length} rows for ${orders.length} orders` };
  return judge(auction, proposal);
}

/** `proposal` has been judged sound. A mechanism that needs one and has none gives way to `match`. */
export function awardsOf(auction: Auction, proposal: Proposal | null): { clearedBy: MechanismName; awards: Award[] } {
  const mechanism = MECHANISMS[auction.mechanism];
  if (mechanism.judge === undefined) return { clearedBy: auction.mechanism, awards: mechanism.clear(auction) };
  if (proposal === null) return { clearedBy: 'match', awards: match.clear(auction) };
  return { clearedBy: auction.mechanism, awards: mechanism.clear(auction, proposal) };
}
