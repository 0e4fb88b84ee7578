import { clamp } from '../../rules/units.js';
import { accepts, dueWh, type Listed, meetsGrid, roundWh, signOf } from '../rules/order.js';
import type { GridPrices } from '../rules/terms.js';
import type { Offer } from './match.js';
import { type Auction, type Award, type Mechanism, trade, untraded } from './mechanism.js';

/** A step in price counts for this many in age. */
const PRICE_WEIGHT = 10;

/** An order book. An order above the peak is an iceberg, and shows one peak a round until more is due. */
export const book = {
  clear(auction): Award[] {
    const { orders, prices } = auction;
    const offers = orders.map((order) => offerOf(order, auction));
    const bids = queueOf(offers, 'buy', prices.exportCentsPerMWh);
    const asks = queueOf(offers, 'sell', prices.importCentsPerMWh);
    let firstAsk = 0;
    for (const bid of bids) {
      for (let i = firstAsk; i < asks.length && leftWh(bid) > 0; i++) {
        const ask = asks[i] as Offer;
        if (accepts(bid.order, ask.order.limitCentsPerMWh))
          trade([bid.award, ask.award], Math.min(leftWh(bid), leftWh(ask)), restingPrice(bid.order, ask.order, prices));
        if (i === firstAsk && leftWh(ask) === 0) firstAsk += 1;
      }
    }
    return offers.map(({ award }) => award);
  },
} satisfies Mechanism;

const leftWh = ({ shownWh, award }: Offer): number => shownWh - award.tradedWh;

function offerOf(order: Listed, { peakWh, prices }: Auction): Offer {
  const shownWh = Math.min(roundWh(order), Math.max(peakWh, dueWh(order)));
  const award = untraded(order, prices, shownWh);
  const isPlainBuy = order.side === 'buy' && order.energyWh <= peakWh;
  return { order, shownWh, award: isPlainBuy ? { ...award, mayWh: Math.min(order.firmWh, shownWh) } : award };
}

/** Lowest priority first. An order that refuses `bestCentsPerMWh` can meet no one between the grid's prices. */
function queueOf(offers: readonly Offer[], side: Listed['side'], bestCentsPerMWh: number): Offer[] {
  const willing = offers.filter(({ order }) => order.side === side && accepts(order, bestCentsPerMWh));
  const byPrice = ranksOf(willing.map(({ order }) => signOf(order) * order.limitCentsPerMWh));
  const byAge = ranksOf(willing.map(({ order }) => order.age));
  return willing
    .map((offer, i) => ({ offer, priority: PRICE_WEIGHT * (byPrice[i] ?? 0) + (byAge[i] ?? 0) }))
    .sort((a, b) => a.priority - b.priority)
    .map(({ offer }) => offer);
}

/** The highest value has rank 0, and equal ones share a rank. */
function ranksOf(values: readonly number[]): number[] {
  const ranks = new Map([...new Set(values)].sort((a, b) => b - a).map((value, rank) => [value, rank]));
  return values.map((value) => ranks.get(value) ?? 0);
}

/**
 * Orders of one round are opened together, so neither rested first, and they meet halfway. So they do where the older
 * one takes any price: a car that charges for hours would otherwise leave all the gain to the sellers.
 */
function restingPrice(bid: Listed, ask: Listed, prices: GridPrices): number {
  const priceOf = (order: Listed): number =>
    clamp(order.limitCentsPerMWh, prices.exportCentsPerMWh, prices.importCentsPerMWh);
  const older = bid.age > ask.age ? bid : ask;
  return bid.age === ask.age || meetsGrid(older, prices)
    ? Math.floor((priceOf(bid) + priceOf(ask)) / 2)
    : priceOf(older);
}
