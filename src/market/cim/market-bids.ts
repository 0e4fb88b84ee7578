import { DateTime } from 'luxon';
import type { Direction } from '../../../chaincode/rules/bid.js';
import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { DIRECTION_CODES, decimal } from './fields.js';
import { BID_CODE, writeBidSeries } from './reserve-bid.js';
import { type Eics, eic, NORDIC_MARKET_AREA, toMinute } from './xml.js';

const CODE = { bidDocument: 'A24', standardProduct: 'A01', yes: 'A01', no: 'A02' } as const;

/** A bid as a TSO's market system knows it. An update or a withdrawal has the same `seriesId`. */
export interface MarketBid {
  readonly seriesId: string;
  readonly startMs: number;
  readonly endMs: number;
  readonly direction: Direction;
  /** 0 withdraws the bid. */
  readonly sizeW: number;
  readonly priceCentsPerMWh: number;
}

/** Its bids lie in one market day. It is never revised: an update is a new document. */
export interface MarketDocument {
  readonly documentId: string;
  readonly createdMs: number;
  readonly eics: Eics;
  readonly bids: readonly MarketBid[];
}

export interface Auction {
  readonly auctionId: string;
  /** Null where the TSO runs it. */
  readonly operator: string | null;
  readonly operatorRole: string;
}

/** Markets count days in Central European time, also Finland's. */
export const marketDayOf = (tMs: number): string =>
  DateTime.fromMillis(tMs, { zone: 'Europe/Brussels' }).toFormat('yyyy-MM-dd');

/** Energy bids by Fingrid's guide, whose standard product has no rate or priority of its own. */
export function writeEnergyBids(document: MarketDocument): string {
  const series = document.bids.map((bid) => ({
    mRID: bid.seriesId,
    ...offerIn(document.eics),
    divisible: BID_CODE.divisible,
    status: { value: BID_CODE.available },
    'flowDirection.direction': DIRECTION_CODES[bid.direction],
    'energyPrice_Measurement_Unit.name': 'MWH',
    'standard_MarketProduct.marketProductType': CODE.standardProduct,
    Period: periodOf(bid, bid.endMs - bid.startMs, 'energy_Price.amount'),
  }));
  return writeBidSeries({ ...document, revision: 1, spans: document.bids }, series);
}

/** A point for each hour, since the price is for an hour. A longer block is to be taken in all its hours or in none. */
export function writeCapacityBids(document: MarketDocument, { auctionId, operator, operatorRole }: Auction): string {
  const series = document.bids.map((bid) => {
    const lengthMs = bid.endMs - bid.startMs;
    const stepMs = lengthMs % HOUR_MS === 0 ? HOUR_MS : lengthMs;
    return {
      mRID: bid.seriesId,
      'auction.mRID': auctionId,
      ...offerIn(document.eics),
      'price_Measurement_Unit.name': 'MAW',
      divisible: BID_CODE.divisible,
      blockBid: lengthMs > stepMs ? CODE.yes : CODE.no,
      'flowDirection.direction': DIRECTION_CODES[bid.direction],
      Period: periodOf(bid, stepMs, 'price.amount'),
    };
  });
  const eics = { ...document.eics, tso: operator ?? document.eics.tso };
  const kind = { type: CODE.bidDocument, receiverRole: operatorRole };
  return writeBidSeries({ ...document, ...kind, eics, revision: 1, spans: document.bids }, series);
}

/** Where a rulebook gives bids that Fingrid would reject. */
export function departuresFromGuide({ ispMs, bidStepW, gateClosureMs, maxBidW }: Rulebook): string[] {
  return [
    ispMs !== 15 * MINUTE_MS && 'a bid does not last 15 minutes',
    bidStepW % 1e6 !== 0 && 'sizes are not whole MW',
    maxBidW > 999e6 && 'sizes may exceed 999 MW',
    gateClosureMs < 25 * MINUTE_MS && 'the gate closes less than 25 minutes ahead',
  ].filter((text) => text !== false);
}

function offerIn({ area, acquiringArea = NORDIC_MARKET_AREA }: Eics): object {
  return {
    businessType: BID_CODE.offer,
    'acquiring_Domain.mRID': eic(acquiringArea),
    'connecting_Domain.mRID': eic(area),
    'quantity_Measurement_Unit.name': 'MAW',
    'currency_Unit.name': 'EUR',
  };
}

function periodOf({ startMs, endMs, sizeW, priceCentsPerMWh }: MarketBid, stepMs: number, priceName: string): object {
  return {
    timeInterval: { start: toMinute(startMs), end: toMinute(endMs) },
    resolution: `PT${stepMs / MINUTE_MS}M`,
    Point: Array.from({ length: (endMs - startMs) / stepMs }, (_, index) => ({
      position: index + 1,
      'quantity.quantity': decimal(sizeW / 1e6, 6),
      [priceName]: decimal(priceCentsPerMWh / 100, 2),
    })),
  };
}
