import { z } from 'zod';
import { MAX_BID_REVISIONS } from '../../chaincode/contract/2-logging/bids.js';
import {
  commitToPrice,
  commitToTerms,
  hashSchema,
  type Opening,
  saltSchema,
} from '../../chaincode/contract/2-logging/commitment.js';
import { nameSchema } from '../../chaincode/contract/core/name.js';
import type { Commitment } from '../../chaincode/contract/core/records.js';
import { bidTermsSchema, DIRECTIONS } from '../../chaincode/rules/bid.js';
import { pricesSchema } from '../../chaincode/rules/money.js';
import { MAX_BIDS_PER_DIRECTION } from '../../chaincode/rules/rulebook.js';
import { powerSchema, priceSchema, timeSchema } from '../../chaincode/rules/units.js';

// These objects are not strict: a newer peer may add fields.
export const offerSchema = z.object({
  ...bidTermsSchema.shape,
  direction: z.enum(DIRECTIONS),
  priceCentsPerMWh: priceSchema,
  /** Among the bids of one ISP and direction; 1 if absent. A later one is called only beside those before it. */
  priority: z.int().min(1).max(MAX_BIDS_PER_DIRECTION).optional(),
  termsSalt: saltSchema,
  priceSalt: saltSchema,
});
export type Offer = z.output<typeof offerSchema>;

const bidReference = { bidId: nameSchema, revision: z.int().min(1).max(MAX_BID_REVISIONS), ispStartMs: timeSchema };

/** To stand ready for a block of time. The price is for a MW and an hour. */
export const capacityOfferSchema = z.object({
  offerId: nameSchema,
  startMs: timeSchema,
  endMs: timeSchema,
  direction: z.enum(DIRECTIONS),
  sizeW: powerSchema.min(0),
  priceCentsPerMWh: priceSchema.min(0),
});
export type CapacityOffer = z.output<typeof capacityOfferSchema>;

const capacityOffersSchema = z.array(capacityOfferSchema).max(200);

export const TO_TSO = {
  capacityOffers: z.object({ offers: capacityOffersSchema }),
  bid: z.object({ ...bidReference, offer: offerSchema.nullable() }),
  bidDocument: z.object({ document: z.string(), termsSalt: saltSchema, priceSalt: saltSchema }),
  measurement: z.object({
    tMs: timeSchema,
    poolW: powerSchema.nullable(),
    deltaW: powerSchema.nullable(),
    commitment: hashSchema.optional(),
    joinedW: powerSchema.optional(),
    reference: z.object({ tMs: timeSchema, powerW: powerSchema }).optional(),
  }),
};

export const TO_BSP = {
  /** What became of offers: each has the size and the price that were awarded, and size 0 if it was not. */
  capacityResults: z.object({ results: capacityOffersSchema }),
  acknowledgement: z.object({ ...bidReference, accepted: z.boolean(), reason: z.string().max(500).nullable() }),
  acknowledgementDocument: z.object({ document: z.string() }),
  setpoint: z.object({
    tMs: timeSchema,
    setpointW: powerSchema,
    /** The bids that are called, where that is more than the first of its direction. */
    bidIds: z.array(nameSchema).max(MAX_BIDS_PER_DIRECTION).optional(),
  }),
  prices: z.object({ ...pricesSchema.shape, ispStartMs: timeSchema }),
};

export type Schemas = Readonly<Record<string, z.ZodObject>>;
export type Bid = z.output<typeof TO_TSO.bid>;
export type BidDocumentMessage = z.output<typeof TO_TSO.bidDocument>;
export type Measurement = z.output<typeof TO_TSO.measurement>;
export type Acknowledgement = z.output<typeof TO_BSP.acknowledgement>;
export type SetpointMessage = z.output<typeof TO_BSP.setpoint>;
export type PricesMessage = z.output<typeof TO_BSP.prices>;

export type Handlers<In extends Schemas> = { readonly [Kind in keyof In]: (message: z.output<In[Kind]>) => void };

/** One party's end of the link, as its logic sees it: only checked messages arrive, and sending may lose one. */
export interface Channel<Out extends Schemas, In extends Schemas> {
  send<Kind extends keyof Out & string>(kind: Kind, message: z.output<Out[Kind]>): void;
  listen(handlers: Handlers<In>): void;
}

export type BspChannel = Channel<typeof TO_TSO, typeof TO_BSP>;
export type TsoChannel = Channel<typeof TO_BSP, typeof TO_TSO>;

/** The link's two halves, which a TSO keeps apart: signals in real time, and the market's documents. */
export type SignalChannel = Channel<Pick<typeof TO_TSO, 'measurement'>, Pick<typeof TO_BSP, 'setpoint'>>;
export type DocumentChannel = Channel<Omit<typeof TO_TSO, 'measurement'>, Omit<typeof TO_BSP, 'setpoint'>>;

export const priorityOf = ({ priority = 1 }: Pick<Offer, 'priority'>): number => priority;

export function commitmentOf(offer: Offer | null): Commitment | null {
  return offer && { terms: commitToTerms(offer), price: commitToPrice(offer) };
}

/** What opens a bid's terms on the ledger, and leaves its price sealed. */
export function openingOf(bidId: string, { direction, sizeW, rateBpPerMin, termsSalt }: Offer): Opening {
  return { bidId, direction, sizeW, rateBpPerMin, termsSalt };
}
