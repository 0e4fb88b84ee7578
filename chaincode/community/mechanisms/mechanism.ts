import { dueWh, type Listed, meetsGrid, roundWh } from '../rules/order.js';
import type { GridPrices, MechanismName } from '../rules/terms.js';

/** All that a round is cleared from. */
export interface Auction {
  readonly mechanism: MechanismName;
  readonly orders: readonly Listed[];
  readonly prices: GridPrices;
  /** Through the transformer in one round; null is no limit. */
  readonly importLimitWh: number | null;
  readonly exportLimitWh: number | null;
  /** What can wait leaves this much of the import limit free, since homes may draw more than they have ordered. */
  readonly marginWh: number;
  readonly peakWh: number;
  readonly deferralRounds: number;
  readonly toleranceBp: number;
  /** What was planned through the transformer in the round before, if there was one. */
  readonly lastLoadWh: number | null;
  /** The load that cannot be moved, in this round and as it is expected in the next ones. */
  readonly outlookWh: readonly number[];
}

/** What a mechanism gives an order. No amount has a sign: that is the order's side. */
export interface Award {
  tradedWh: number;
  /** For all of `tradedWh`. */
  microcents: number;
  /** The order takes this much in the round, from neighbours or else from the grid. */
  readonly mustWh: number;
  /** And up to this much while the transformer has room. */
  readonly mayWh: number;
}

/** A row of numbers for each order. Their meaning is the mechanism's. */
export type Proposal = readonly (readonly number[])[];

/** The lowest rank wins; its numbers are compared in turn. */
export type Judgement = { readonly rank: readonly bigint[] } | { readonly fault: string };

export type Mechanism =
  | { readonly clear: (auction: Auction) => Award[]; readonly judge?: undefined }
  /** The search is too slow for a contract, so it checks what it is handed. */
  | {
      readonly clear: (auction: Auction, proposal: Proposal) => Award[];
      readonly judge: (auction: Auction, proposal: Proposal) => Judgement;
    };

/** Before any trade. `shownWh` is the most that it may have in this round. */
export function untraded(order: Listed, prices: GridPrices, shownWh = roundWh(order)): Award {
  const mustWh = dueWh(order);
  return {
    tradedWh: 0,
    microcents: 0,
    mustWh,
    mayWh: meetsGrid(order, prices) ? Math.min(order.firmWh, shownWh) : mustWh,
  };
}

export function trade(awards: readonly Award[], energyWh: number, centsPerMWh: number): void {
  for (const award of awards) {
    award.tradedWh += energyWh;
    award.microcents += energyWh * centsPerMWh;
  }
}
