import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { PlacedOffer } from '../../bsp/capacity/awards.js';
import { offersFor } from '../../bsp/capacity/offers.js';
import type { CapacitySettings } from '../../bsp/capacity/settings.js';
import { pastSessionOf } from '../../bsp/planning/past-session.js';
import { gatewaySettingsSchema } from '../../bsp/settings.js';
import { type CapacityPriceRow, capacityPriceOf } from '../../datasets/index.js';
import { wallClockIn } from '../../datasets/time-series.js';
import { areaFrom } from '../../deployment/surroundings.js';
import { auctionOf } from '../../market/capacity-blocks.js';
import { resultOf } from '../../tso-sim/capacity-market.js';
import type { Period } from '../cast/cast.js';
import { recordsBefore } from '../cast/charge-records.js';
import { castFor } from '../cast/index.js';
import type { BacktestInput } from './day.js';

export interface CapacityInput {
  readonly prices: readonly CapacityPriceRow[];
  readonly settings: CapacitySettings;
}

/**
 * The gateway's offers for the blocks that lie within the span, with the TSO's results. Each day's are sized from the
 * sessions that had ended by its gate, and so can be settled before the days are run.
 */
export function holdAuctions(input: BacktestInput, { prices, settings }: CapacityInput, span: Period): PlacedOffer[] {
  const { zone, rulebook, riskPct } = input;
  const clock = wallClockIn(zone);
  const market = { priceOf: capacityPriceOf(prices, zone), pricing: settings.pricing };
  const appetite = gatewaySettingsSchema.parse({ bidding: { riskPct } }).bidding;
  const { limitW, loadW } = areaFrom(input.area);
  const cast = castFor(input, span);
  const placed: PlacedOffer[] = [];
  for (let dayMs = span.fromMs; dayMs < span.untilMs; ) {
    const whole = auctionOf(dayMs, settings, clock);
    const { gateMs } = whole;
    const blocks = whole.blocks.filter(({ startMs, endMs }) => startMs >= span.fromMs && endMs <= span.untilMs);
    const chargers = [...cast.until({ fromMs: gateMs, untilMs: gateMs + DAY_MS })];
    const steps = offersFor({
      auction: { ...whole, blocks },
      settings,
      zone,
      prices,
      past: chargers.flatMap(({ visits }) => recordsBefore(visits, gateMs).map(pastSessionOf)),
      rulebook,
      appetite,
      steeredShare: 1,
      headroomW: (tMs) => Math.max(0, limitW - loadW(tMs)),
      obligedW: (tMs, direction) =>
        placed.findLast((one) => one.direction === direction && one.startMs <= tMs && tMs < one.endMs)?.result?.sizeW ??
        0,
    });
    let step = steps.next();
    while (!step.done) step = steps.next();
    for (const sizing of step.value) {
      const offer = { ...sizing, offerId: `${sizing.direction}-${sizing.startMs}` };
      const { sizeW, priceCentsPerMWh } = resultOf(offer, market, rulebook, gateMs);
      placed.push({ ...offer, result: { sizeW, priceCentsPerMWh } });
    }
    dayMs = whole.endMs;
  }
  return placed;
}
