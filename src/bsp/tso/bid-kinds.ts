import type { Direction } from '../../../chaincode/rules/bid.js';

/** The gateway's bids for one ISP. The two upward ones are in the order in which they are called. */
export const BID_KINDS = ['up', 'discharge', 'down'] as const;
export type BidKind = (typeof BID_KINDS)[number];

export const directionOfKind = (kind: BidKind): Direction => (kind === 'down' ? 'down' : 'up');
export const kindsIn = (direction: Direction): BidKind[] =>
  BID_KINDS.filter((kind) => directionOfKind(kind) === direction);
/** As the link has it. */
export const priorityOfKind = (kind: BidKind): { priority?: number } => (kind === 'discharge' ? { priority: 2 } : {});
