import { playersOf } from '../../../chaincode/community/mechanisms/bazaar.js';
import {
  allocationsWh,
  type Buyer,
  bestShareWh,
  FULL_BID,
  revenueOf,
} from '../../../chaincode/community/mechanisms/bazaar-game.js';
import type { Auction } from '../../../chaincode/community/mechanisms/mechanism.js';
import { sumOf } from '../../../chaincode/rules/units.js';

/** The game is not known to settle. */
const MAX_TURNS = 30;
const BISECTIONS = 50;
const WH_PER_KWH = 1_000;

/** Plays `bazaar`: buyers and sellers answer each other until no seller moves. The contract tells whether that was reached. */
export function playedRows(auction: Auction): number[][] {
  const { buyers, sellers } = playersOf(auction);
  const sharesWh = sellers.map(({ offerWh }) => offerWh);
  let supplyWh = sumOf(sharesWh, (sharedWh) => sharedWh);
  let bids = buyersBids(buyers, supplyWh);
  for (let turn = 0, hasMoved = true; hasMoved && turn < MAX_TURNS; turn++) {
    const revenue = revenueOf(bids, allocationsWh(buyers, bids, supplyWh));
    hasMoved = false;
    for (const [i, seller] of sellers.entries()) {
      const othersSupplyWh = supplyWh - (sharesWh[i] ?? 0);
      // The sellers with no gap have nothing to keep energy for.
      const sharedWh = seller.gapWh === 0 ? seller.offerWh : bestShareWh(seller, { revenue, othersSupplyWh });
      hasMoved ||= sharedWh !== sharesWh[i];
      [sharesWh[i], supplyWh] = [sharedWh, othersSupplyWh + sharedWh];
    }
    if (hasMoved) bids = buyersBids(buyers, supplyWh);
  }
  const rows = auction.orders.map((): number[] => []);
  for (const [i, { index }] of buyers.entries()) rows[index] = [bids[i] ?? 0];
  for (const [i, { index }] of sellers.entries()) rows[index] = [sharesWh[i] ?? 0];
  return rows;
}

/**
 * The bids at which no buyer would move. With T the sum of all bids, a buyer's best share x of the supply S solves
 * 2 (D − S x) (1 − x) = T x (2 − x), and T is where the shares add up to one.
 */
export function buyersBids(buyers: readonly Buyer[], supplyWh: number): number[] {
  if (supplyWh === 0 || buyers.length < 2 || supplyWh >= sumOf(buyers, ({ demandWh }) => demandWh))
    return buyers.map(() => 0);
  const supply = supplyWh / WH_PER_KWH;
  const bidAt = ({ demandWh, highestBid }: Buyer, all: number): number => {
    const demand = demandWh / WH_PER_KWH;
    const half = demand + supply + all;
    const share = (2 * demand) / (half + Math.sqrt(half ** 2 - 2 * demand * (2 * supply + all)));
    return Math.min(share * all, highestBid / FULL_BID);
  };
  let [low, high] = [0, buyers.length];
  for (let i = 0; i < BISECTIONS; i++) {
    const all = (low + high) / 2;
    if (sumOf(buyers, (buyer) => bidAt(buyer, all)) > all) low = all;
    else high = all;
  }
  return buyers.map((buyer) => Math.min(buyer.highestBid, Math.max(1, Math.round(FULL_BID * bidAt(buyer, high)))));
}
