import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { PlacedOffer } from '../../bsp/capacity/awards.js';
import { capacityPriceOf } from '../../datasets/index.js';
import { wallClockIn } from '../../datasets/time-series.js';
import { auctionOf } from '../../market/capacity-blocks.js';
import { resultOf } from '../../tso-sim/capacity-market.js';
import { recordsBefore } from '../fleet/charge-records.js';
import type { FleetInput, Period } from '../fleet/fleet-plan.js';
import { fleetPlanFor } from '../fleet/index.js';
import { type CapacityInput, type ModelGatewayInput, modelOffers } from './model-gateway.js';

/**
 * The gateway's offers for the blocks that lie within the span, with the TSO's results. Each day's are sized from the
 * sessions that had ended by its gate, and so can be settled before the days are run.
 */
export function holdAuctions(
  input: FleetInput & ModelGatewayInput,
  capacity: CapacityInput,
  span: Period,
): PlacedOffer[] {
  const { zone, rulebook } = input;
  const clock = wallClockIn(zone);
  const market = { priceOf: capacityPriceOf(capacity.prices, zone), pricing: capacity.pricing };
  const fleetPlan = fleetPlanFor(input, span);
  const placed: PlacedOffer[] = [];
  for (let dayMs = span.fromMs; dayMs < span.untilMs; ) {
    const whole = auctionOf(dayMs, capacity.terms, clock);
    const { gateMs } = whole;
    const blocks = whole.blocks.filter(({ startMs, endMs }) => startMs >= span.fromMs && endMs <= span.untilMs);
    const chargers = [...fleetPlan.until({ fromMs: gateMs, untilMs: gateMs + DAY_MS })];
    const past = chargers.flatMap(({ visits }) => recordsBefore(visits, gateMs));
    for (const sizing of modelOffers(input, capacity, { auction: { ...whole, blocks }, past, placed })) {
      const offer = { ...sizing, offerId: `${sizing.direction}-${sizing.startMs}` };
      const { sizeW, priceCentsPerMWh } = resultOf(offer, market, rulebook, gateMs);
      placed.push({ ...offer, result: { sizeW, priceCentsPerMWh } });
    }
    dayMs = whole.endMs;
  }
  return placed;
}
