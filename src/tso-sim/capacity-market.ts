import { faultInTerms } from '../../chaincode/rules/bid.js';
import { MAX_BLOCK_MS } from '../../chaincode/rules/capacity.js';
import { gateClosesMs, type Rulebook } from '../../chaincode/rules/rulebook.js';
import type { CapacityPriceOf } from '../datasets/index.js';
import type { CapacityPricing } from '../market/capacity-blocks.js';
import type { CapacityOffer } from '../market/messages.js';

export interface CapacityMarket {
  readonly priceOf: CapacityPriceOf;
  readonly pricing: CapacityPricing;
}

/** For want of a file. */
export const INVENTED_CAPACITY_MARKET: CapacityMarket = { priceOf: () => 1_000, pricing: 'as-bid' };

/** The simulated TSO takes a whole offer that asks no more than the block's price. The size is 0 if it does not. */
export function resultOf(
  offer: CapacityOffer,
  market: CapacityMarket,
  rulebook: Rulebook,
  nowMs: number,
): CapacityOffer {
  const { startMs, endMs, direction, sizeW } = offer;
  const isAdmitted =
    nowMs <= gateClosesMs(rulebook, startMs) &&
    endMs > startMs &&
    endMs - startMs <= MAX_BLOCK_MS &&
    [startMs, endMs].every((tMs) => tMs % rulebook.ispMs === 0) &&
    faultInTerms(rulebook, { sizeW, rateBpPerMin: rulebook.minRateBpPerMin }) === null;
  const marketPrice = isAdmitted ? market.priceOf(startMs, endMs, direction) : null;
  if (marketPrice === null || offer.priceCentsPerMWh > Math.round(marketPrice)) return { ...offer, sizeW: 0 };
  return market.pricing === 'marginal' ? { ...offer, priceCentsPerMWh: Math.round(marketPrice) } : offer;
}
