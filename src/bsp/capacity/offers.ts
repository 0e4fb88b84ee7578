import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { CapacityPriceRow } from '../../datasets/index.js';
import { capacityPriceOf } from '../../datasets/index.js';
import { wallClockIn } from '../../datasets/time-series.js';
import { type OfferGrounds, type OfferSizing, type Product, sizeOffers } from './offer-size.js';
import type { CapacitySettings } from './settings.js';

const DAYS_OF_PRICES = 7;

export interface PricedSizing extends OfferSizing {
  readonly priceCentsPerMWh: number;
}

export interface AuctionGrounds extends Omit<OfferGrounds, 'wallMs' | 'activatedBp' | 'expectedPriceOf'> {
  readonly settings: CapacitySettings;
  readonly zone: string;
  readonly prices: readonly CapacityPriceRow[];
}

/** A day's offers. Of the prices it uses only those of earlier days, which are all that is known at the gate. */
export function* offersFor(grounds: AuctionGrounds): Generator<void, PricedSizing[]> {
  const { auction, settings, zone } = grounds;
  const { wallMs, instantMs } = wallClockIn(zone);
  const known = grounds.prices.filter(({ untilMs }) => untilMs <= auction.startMs);
  const priceOf = capacityPriceOf(known, zone);
  // The lowest of the last week is nearly always taken, and an offer that is not taken earns nothing.
  const expectedPriceOf = ({ startMs, endMs, direction }: Product): number => {
    const prices = Array.from({ length: known.length > 0 ? DAYS_OF_PRICES : 0 }, (_, day) => {
      const then = (tMs: number): number => instantMs(wallMs(tMs) - (day + 1) * DAY_MS);
      return then(endMs) > then(startMs) ? (priceOf(then(startMs), then(endMs), direction) ?? []) : [];
    }).flat();
    return prices.length > 0 ? Math.round(Math.min(...prices)) : 0;
  };
  const sizings = yield* sizeOffers({ ...grounds, wallMs, activatedBp: settings.activatedBp, expectedPriceOf });
  return sizings.map((sizing) => ({
    ...sizing,
    priceCentsPerMWh: Math.max(
      settings.leastPriceCentsPerMWh,
      settings.pricing === 'as-bid' ? expectedPriceOf(sizing) : 0,
    ),
  }));
}
