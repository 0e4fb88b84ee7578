import { z } from 'zod';
import type { Direction } from '../../../chaincode/rules/bid.js';
import { BASIS_POINTS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { AFRR_PROCESS, DIRECTION_CODES, decimal, instant, scaled, seconds } from './fields.js';
import { type Eics, eic, MARKET_ROLE, readXml, toMinute, toSecond, writeXml } from './xml.js';

const ROOT = 'ReserveBid_MarketDocument';
const NAMESPACE = 'urn:iec62325.351:tc57wg16:451-7:reservebiddocument:7:4';
export const BID_CODE = { reserveBid: 'A37', offer: 'B74', divisible: 'A01', available: 'A06' } as const;
/** The full activation time, in seconds, of a bid that ramps by one basis point a minute. */
const SLOWEST_ACTIVATION_S = 60 * BASIS_POINTS;

export interface DocumentBid {
  readonly bidId: string;
  readonly ispStartMs: number;
  readonly ispMs: number;
  readonly direction: Direction;
  /** 0 withdraws the bid. */
  readonly sizeW: number;
  /** Null where the document gives no activation time. */
  readonly rateBpPerMin: number | null;
  readonly priceCentsPerMWh: number;
  /** Among the bids of one ISP and direction. */
  readonly priority?: number;
}

export interface ReserveBidDocument {
  readonly documentId: string;
  readonly revision: number;
  readonly createdMs: number;
  readonly eics: Eics;
  readonly bids: readonly DocumentBid[];
}

interface BidHeader extends Omit<ReserveBidDocument, 'bids'> {
  readonly spans: readonly { readonly startMs: number; readonly endMs: number }[];
  readonly type?: string;
  readonly receiverRole?: string;
}

/** For a TSO on the ledger, which needs the revision, the rate and the priority to log the same bid as we do. */
export function writeReserveBid({ bids, ...header }: ReserveBidDocument): string {
  const spans = bids.map(({ ispStartMs, ispMs }) => ({ startMs: ispStartMs, endMs: ispStartMs + ispMs }));
  return writeBidSeries(
    { ...header, spans },
    bids.map((bid) => seriesOf(bid, header.eics)),
  );
}

/** ENTSO-E ReserveBid 7.4. The schema fixes the order of the elements. */
export function writeBidSeries(header: BidHeader, series: readonly object[]): string {
  const {
    documentId,
    revision,
    createdMs,
    eics,
    spans,
    type = BID_CODE.reserveBid,
    receiverRole = MARKET_ROLE.tso,
  } = header;
  const startsMs = spans.length > 0 ? spans.map(({ startMs }) => startMs) : [createdMs];
  const endMs = Math.max(...startsMs, ...spans.map((span) => span.endMs));
  return writeXml(ROOT, NAMESPACE, {
    mRID: documentId,
    revisionNumber: revision,
    type,
    'process.processType': AFRR_PROCESS,
    'sender_MarketParticipant.mRID': eic(eics.bsp),
    'sender_MarketParticipant.marketRole.type': MARKET_ROLE.bsp,
    'receiver_MarketParticipant.mRID': eic(eics.tso),
    'receiver_MarketParticipant.marketRole.type': receiverRole,
    createdDateTime: toSecond(createdMs),
    'reserveBid_Period.timeInterval': { start: toMinute(Math.min(...startsMs)), end: toMinute(endMs) },
    'domain.mRID': eic(eics.area),
    'subject_MarketParticipant.mRID': eic(eics.bsp),
    'subject_MarketParticipant.marketRole.type': MARKET_ROLE.bsp,
    Bid_TimeSeries: series,
  });
}

function seriesOf(bid: DocumentBid, eics: Eics): object {
  const { bidId, ispStartMs, ispMs, direction, sizeW, rateBpPerMin, priceCentsPerMWh, priority } = bid;
  return {
    mRID: bidId,
    businessType: BID_CODE.offer,
    'acquiring_Domain.mRID': eic(eics.area),
    'connecting_Domain.mRID': eic(eics.area),
    'quantity_Measurement_Unit.name': 'MAW',
    'currency_Unit.name': 'EUR',
    divisible: BID_CODE.divisible,
    status: { value: BID_CODE.available },
    ...(priority !== undefined && { priority }),
    'flowDirection.direction': DIRECTION_CODES[direction],
    'energyPrice_Measurement_Unit.name': 'MWH',
    ...(rateBpPerMin !== null && {
      'activation_ConstraintDuration.duration': `PT${decimal(SLOWEST_ACTIVATION_S / rateBpPerMin, 7)}S`,
    }),
    Period: {
      timeInterval: { start: toMinute(ispStartMs), end: toMinute(ispStartMs + ispMs) },
      resolution: `PT${ispMs / MINUTE_MS}M`,
      Point: {
        position: 1,
        'quantity.quantity': decimal(sizeW / 1e6, 6),
        'energy_Price.amount': decimal(priceCentsPerMWh / 100, 2),
      },
    },
  };
}

const pointSchema = z.object({
  position: z.coerce.number().int().min(1),
  'quantity.quantity': scaled(6).pipe(z.int().min(0)),
  'energy_Price.amount': scaled(2),
});

const seriesSchema = z.object({
  mRID: z.string(),
  'quantity_Measurement_Unit.name': z.literal('MAW'),
  'currency_Unit.name': z.literal('EUR').optional(),
  'energyPrice_Measurement_Unit.name': z.literal('MWH').optional(),
  divisible: z.literal(BID_CODE.divisible, 'must be A01: an aFRR bid is divisible'),
  status: z.object({ value: z.literal(BID_CODE.available, 'must be A06: conditional bids are not taken') }).optional(),
  priority: z.coerce.number().int().optional(),
  'flowDirection.direction': z.enum(DIRECTION_CODES),
  'activation_ConstraintDuration.duration': seconds.optional(),
  Period: z.array(
    z.object({ timeInterval: z.object({ start: instant }), resolution: seconds, Point: z.array(pointSchema) }),
  ),
});

const documentSchema = z.object({
  mRID: z.string().min(1).max(60),
  revisionNumber: z.coerce.number().int().min(1).max(999),
  type: z.literal(BID_CODE.reserveBid),
  'process.processType': z.literal(AFRR_PROCESS, 'must be A51, which is aFRR').optional(),
  'sender_MarketParticipant.mRID': z.string().max(16),
  'receiver_MarketParticipant.mRID': z.string().max(16),
  createdDateTime: instant,
  'domain.mRID': z.string().max(18),
  Bid_TimeSeries: z.array(seriesSchema).default([]),
});

/** Every point of a series is a bid for its own ISP. */
export function readReserveBid(xml: string): ReserveBidDocument {
  const document = readXml(xml, ROOT, documentSchema);
  return {
    documentId: document.mRID,
    revision: document.revisionNumber,
    createdMs: document.createdDateTime,
    eics: {
      bsp: document['sender_MarketParticipant.mRID'],
      tso: document['receiver_MarketParticipant.mRID'],
      area: document['domain.mRID'],
    },
    bids: document.Bid_TimeSeries.flatMap(bidsIn),
  };
}

function bidsIn(series: z.output<typeof seriesSchema>): DocumentBid[] {
  const activationS = series['activation_ConstraintDuration.duration'];
  return series.Period.flatMap(({ timeInterval, resolution, Point }) =>
    Point.map((point) => ({
      bidId: series.mRID,
      ispStartMs: timeInterval.start + (point.position - 1) * resolution * 1_000,
      ispMs: resolution * 1_000,
      direction: series['flowDirection.direction'] === DIRECTION_CODES.up ? 'up' : 'down',
      sizeW: point['quantity.quantity'],
      rateBpPerMin: activationS === undefined ? null : Math.round(SLOWEST_ACTIVATION_S / activationS),
      priceCentsPerMWh: point['energy_Price.amount'],
      ...(series.priority !== undefined && { priority: series.priority }),
    })),
  );
}
