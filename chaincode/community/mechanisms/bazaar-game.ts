// The costs that buyers and sellers seek to lower. The model has them in kWh²; here they are whole mWh².

import { apportion } from '../../rules/accounts.js';

/** A bid of 1 in the model. It stands for the grid's import price, and 0 for its export price. */
export const FULL_BID = 1_000_000;

const MILLI = 1_000n;
const SCAN_STEPS = 32;

export interface Buyer {
  readonly demandWh: number;
  readonly highestBid: number;
}

export interface Seller {
  readonly offerWh: number;
  /** What it cannot keep. */
  readonly leastWh: number;
  readonly gapWh: number;
}

/** The rest of the market, as a buyer sees it. */
export interface BuyersView {
  readonly supplyWh: number;
  readonly othersBids: number;
  /** Of all buyers. It shares out the supply when no one bids. */
  readonly demandWh: number;
}

export interface SellersView {
  readonly othersSupplyWh: number;
  /** Σ bid × allocation, in mWh. */
  readonly revenue: bigint;
}

/** (demand − allocation)² + bid × allocation */
export function buyersCost({ demandWh }: Buyer, bid: number, view: BuyersView): bigint {
  const [own, all] = bid + view.othersBids > 0 ? [bid, bid + view.othersBids] : [demandWh, view.demandWh];
  const [wanted, share] = [MILLI * BigInt(demandWh), (MILLI * BigInt(view.supplyWh) * BigInt(own)) / BigInt(all)];
  const allocation = share < wanted ? share : wanted;
  return (wanted - allocation) ** 2n + BigInt(bid) * allocation;
}

/** (gap − what it keeps)² / 3 − (its share of the revenue)² */
export function sellersCost({ offerWh, gapWh }: Seller, sharedWh: number, view: SellersView): bigint {
  const income = (view.revenue * BigInt(sharedWh)) / BigInt(Math.max(1, view.othersSupplyWh + sharedWh));
  return (MILLI * BigInt(gapWh - offerWh + sharedWh)) ** 2n / 3n - income ** 2n;
}

export function bestBid(buyer: Buyer, view: BuyersView): number {
  return cheapestIn(0, buyer.highestBid, (bid) => buyersCost(buyer, bid, view));
}

export function bestShareWh(seller: Seller, view: SellersView): number {
  return cheapestIn(seller.leastWh, seller.offerWh, (sharedWh) => sellersCost(seller, sharedWh, view));
}

/** A seller's cost is not convex, so the whole range is scanned, and then ever more finely around the best. */
function cheapestIn(least: number, most: number, costOf: (move: number) => bigint): number {
  let best = { move: most, cost: costOf(most) };
  for (let [from, to] = [least, most]; ; ) {
    const step = Math.max(1, Math.ceil((to - from) / SCAN_STEPS));
    for (let move = from; move <= to; move += step) {
      const cost = costOf(move);
      if (cost < best.cost) best = { move, cost };
    }
    if (step === 1) return best.move;
    [from, to] = [Math.max(least, best.move - step), Math.min(most, best.move + step)];
  }
}

/** In proportion to the bids. What is over a buyer's demand is passed on, in the end to those who bid nothing. */
export function allocationsWh(buyers: readonly Buyer[], bids: readonly number[], supplyWh: number): number[] {
  const all = buyers.map(({ demandWh }, i) => ({ demandWh, bid: bids[i] ?? 0, allocationWh: 0 }));
  // Those whom their share would fill first are taken from the end.
  const bidders = all.filter(({ bid }) => bid > 0).sort((a, b) => b.demandWh * a.bid - a.demandWh * b.bid);
  let [leftWh, leftBids] = [supplyWh, bidders.reduce((sum, { bid }) => sum + bid, 0)];
  for (let next = bidders.at(-1); next; next = bidders.at(-1)) {
    if (BigInt(leftWh) * BigInt(next.bid) < BigInt(next.demandWh) * BigInt(leftBids)) break;
    next.allocationWh = next.demandWh;
    [leftWh, leftBids] = [leftWh - next.demandWh, leftBids - next.bid];
    bidders.pop();
  }
  const rest = bidders.length > 0 ? bidders : all.filter(({ bid }) => bid === 0);
  const sharesWh = apportion(
    leftWh,
    rest.map(({ bid, demandWh }) => bid || demandWh),
  );
  for (const [i, buyer] of rest.entries()) buyer.allocationWh = Math.min(buyer.demandWh, sharesWh[i] ?? 0);
  return all.map(({ allocationWh }) => allocationWh);
}

export function revenueOf(bids: readonly number[], allocatedWh: readonly number[]): bigint {
  return bids.reduce((sum, bid, i) => sum + BigInt(bid) * BigInt(allocatedWh[i] ?? 0), 0n) / MILLI;
}
