import { accepts, type Listed, roundWh } from '../rules/order.js';
import { type GridPrices, midPrice } from '../rules/terms.js';
import { type Award, type Mechanism, trade, untraded } from './mechanism.js';

export interface Offer {
  readonly order: Listed;
  readonly award: Award;
  readonly shownWh: number;
}

/** Pairs buyers and sellers in list order, halfway between the grid's two prices. */
export const match = {
  clear: ({ orders, prices }): Award[] =>
    pairOff(
      orders.map((order) => ({ order, award: untraded(order, prices), shownWh: roundWh(order) })),
      prices,
    ),
} satisfies Mechanism;

export function pairOff(offers: readonly Offer[], prices: GridPrices): Award[] {
  const centsPerMWh = midPrice(prices);
  /** What would otherwise cross the transformer comes before what a battery or a car could do later. */
  const queueOf = (side: Listed['side']): { award: Award; leftWh: number }[] => {
    const willing = offers.filter(({ order }) => order.side === side && accepts(order, centsPerMWh));
    return [
      ...willing.map(({ award }) => ({ award, leftWh: award.mustWh })),
      ...willing.map(({ award, shownWh }) => ({ award, leftWh: shownWh - award.mustWh })),
    ].reverse();
  };
  const [buyers, sellers] = [queueOf('buy'), queueOf('sell')];
  for (let buyer = buyers.pop(), seller = sellers.pop(); buyer && seller; ) {
    const energyWh = Math.min(buyer.leftWh, seller.leftWh);
    trade([buyer.award, seller.award], energyWh, centsPerMWh);
    buyer.leftWh -= energyWh;
    seller.leftWh -= energyWh;
    if (buyer.leftWh === 0) buyer = buyers.pop();
    if (seller.leftWh === 0) seller = sellers.pop();
  }
  return offers.map(({ award }) => award);
}
