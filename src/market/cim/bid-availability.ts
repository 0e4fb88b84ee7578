import { z } from 'zod';
import { parseInput } from '../../runtime/errors.js';
import { idSchema, instant, reasonsSchema, reasonsText } from './fields.js';
import type { XmlDocument } from './xml.js';

export const BID_AVAILABILITY = 'BidAvailability_MarketDocument';

/** A bid that the TSO kept from being called. It says so after the fact. */
export interface UnavailableBid {
  readonly seriesId: string;
  readonly startMs: number;
  readonly endMs: number;
  readonly reason: string;
}

const documentSchema = z.object({
  'time_Period.timeInterval': z.object({ start: instant, end: instant }),
  BidTimeSeries: z.array(z.object({ mRID: idSchema, Reason: reasonsSchema.default([]) })),
});

/** BidAvailability 1.1. */
export function unavailableBidsIn({ root, content }: XmlDocument): UnavailableBid[] {
  const document = parseInput(documentSchema, content, root);
  const { start: startMs, end: endMs } = document['time_Period.timeInterval'];
  return document.BidTimeSeries.map(({ mRID, Reason }) => ({
    seriesId: mRID,
    startMs,
    endMs,
    reason: reasonsText(Reason),
  }));
}
