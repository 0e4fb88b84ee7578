import type { Prices } from '../../chaincode/rules/money.js';
import { type Offer, priorityOf } from '../market/messages.js';

/** A BSP's first bid in a direction is taken to be the cheapest on the market. A later one must be worth its price. */
export function isInMerit(offer: Offer, { upCentsPerMWh, downCentsPerMWh }: Prices): boolean {
  if (priorityOf(offer) === 1) return true;
  // Downward it is the BSP that pays, so its price is the most that it will give.
  return offer.direction === 'up'
    ? upCentsPerMWh !== null && upCentsPerMWh >= offer.priceCentsPerMWh
    : downCentsPerMWh !== null && downCentsPerMWh <= offer.priceCentsPerMWh;
}
