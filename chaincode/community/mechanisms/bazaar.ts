import { apportion } from '../../rules/accounts.js';
import { BASIS_POINTS, scaleDown, sumOf } from '../../rules/units.js';
import { accepts, dueWh, type Listed, roundWh } from '../rules/order.js';
import {
  allocationsWh,
  type Buyer,
  bestBid,
  bestShareWh,
  buyersCost,
  FULL_BID,
  revenueOf,
  type Seller,
  sellersCost,
} from './bazaar-game.js';
import { type Auction, type Award, type Judgement, type Mechanism, type Proposal, untraded } from './mechanism.js';

/** Each with the place of its order in the round. */
export interface Players {
  readonly buyers: readonly (Buyer & { readonly index: number })[];
  readonly sellers: readonly (Seller & { readonly index: number })[];
}

/**
 * A game: buyers bid for shares of the supply, and sellers choose how much to share. It is played off the ledger, and
 * a proposal is its outcome. A row holds a buyer's bid or a seller's Wh, and is empty for an order that cannot play.
 */
export const bazaar = {
  judge(auction, proposal): Judgement {
    const { buyers, sellers } = playersOf(auction);
    const ranges = new Map([
      ...buyers.map(({ index, highestBid }) => [index, [0, highestBid]] as const),
      ...sellers.map(({ index, leastWh, offerWh }) => [index, [leastWh, offerWh]] as const),
    ]);
    const nameOf = (index: number): string => `order ${auction.orders[index]?.id} of ${auction.orders[index]?.member}`;
    for (const [index, row] of proposal.entries()) {
      const [[least, most] = [], [move = 0]] = [ranges.get(index), row];
      if (least === undefined ? row.length > 0 : row.length !== 1 || move < least || move > (most ?? 0))
        return { fault: `${nameOf(index)} has a move that is not open to it` };
    }
    const gains = gainsOf({ buyers, sellers }, proposal);
    const restless = gains.find(({ gainPpb }) => gainPpb * BigInt(BASIS_POINTS) > BigInt(auction.toleranceBp) * PPB);
    if (restless) return { fault: `it is no equilibrium: ${nameOf(restless.index)} would gain by moving` };
    return { rank: [gains.reduce((sum, { gainPpb }) => sum + gainPpb, 0n)] };
  },

  clear(auction, proposal): Award[] {
    const { orders, prices } = auction;
    const { buyers, sellers } = playersOf(auction);
    const [bids, sharesWh] = [movesOf(buyers, proposal), movesOf(sellers, proposal)];
    const boughtWh = allocationsWh(buyers, bids, total(sharesWh));
    // Where there is too much, what a seller cannot keep is sold first.
    const leastWh = sellers.map((seller) => seller.leastWh);
    const firstWh = apportion(Math.min(total(boughtWh), total(leastWh)), leastWh);
    const soldWh = apportion(
      total(boughtWh) - total(firstWh),
      sharesWh.map((sharedWh, i) => sharedWh - (leastWh[i] ?? 0)),
    ).map((energyWh, i) => energyWh + (firstWh[i] ?? 0));

    const spread = prices.importCentsPerMWh - prices.exportCentsPerMWh;
    const paid = bids.map((bid, i) => scaleDown(bid, spread, FULL_BID) * (boughtWh[i] ?? 0));
    const awards = orders.map((order) => untraded(order, prices));
    const award = (players: Players[keyof Players], energiesWh: number[], premiums: number[]): void => {
      for (const [i, { index }] of players.entries()) {
        const tradedWh = energiesWh[i] ?? 0;
        const microcents = tradedWh * prices.exportCentsPerMWh + (premiums[i] ?? 0);
        Object.assign(awards[index] as Award, { tradedWh, microcents });
      }
    };
    award(buyers, boughtWh, paid);
    award(sellers, soldWh, apportion(total(paid), soldWh));
    return awards;
  },
} satisfies Mechanism;

const PPB = 1_000_000_000n;
const total = (values: readonly number[]): number => sumOf(values, (value) => value);

const movesOf = (players: Players[keyof Players], proposal: Proposal): number[] =>
  players.map(({ index }) => proposal[index]?.[0] ?? 0);

/** The price may fall to the grid's export price, so only orders that accept that can play. */
export function playersOf({ orders, prices: { importCentsPerMWh, exportCentsPerMWh } }: Auction): Players {
  const playing = (side: Listed['side']): [number, Listed][] =>
    [...orders.entries()].filter(([, order]) => order.side === side && accepts(order, exportCentsPerMWh));
  const highestBid = ({ limitCentsPerMWh }: Listed): number =>
    limitCentsPerMWh >= importCentsPerMWh
      ? FULL_BID
      : scaleDown(limitCentsPerMWh - exportCentsPerMWh, FULL_BID, importCentsPerMWh - exportCentsPerMWh);
  return {
    buyers: playing('buy').map(([index, order]) => ({
      index,
      demandWh: roundWh(order),
      highestBid: highestBid(order),
    })),
    sellers: playing('sell').map(([index, order]) => ({
      index,
      offerWh: roundWh(order),
      leastWh: dueWh(order),
      gapWh: order.gapWh ?? 0,
    })),
  };
}

/** What each player would gain by its best move alone, in billionths of the square of its volume. */
function gainsOf({ buyers, sellers }: Players, proposal: Proposal): { index: number; gainPpb: bigint }[] {
  const [bids, sharesWh] = [movesOf(buyers, proposal), movesOf(sellers, proposal)];
  const [supplyWh, allBids, demandWh] = [total(sharesWh), total(bids), sumOf(buyers, (buyer) => buyer.demandWh)];
  const revenue = revenueOf(bids, allocationsWh(buyers, bids, supplyWh));
  const share = (gain: bigint, volumeWh: number): bigint =>
    gain > 0n ? (gain * PPB) / BigInt(1_000 * volumeWh) ** 2n : 0n;
  return [
    ...buyers.map((buyer, i) => {
      const bid = bids[i] ?? 0;
      const view = { supplyWh, demandWh, othersBids: allBids - bid };
      const gain = buyersCost(buyer, bid, view) - buyersCost(buyer, bestBid(buyer, view), view);
      return { index: buyer.index, gainPpb: share(gain, buyer.demandWh) };
    }),
    ...sellers.map((seller, i) => {
      const sharedWh = sharesWh[i] ?? 0;
      const view = { revenue, othersSupplyWh: supplyWh - sharedWh };
      const gain = sellersCost(seller, sharedWh, view) - sellersCost(seller, bestShareWh(seller, view), view);
      return { index: seller.index, gainPpb: share(gain, seller.offerWh) };
    }),
  ];
}
