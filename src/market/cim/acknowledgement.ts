import { z } from 'zod';
import { InputError, parseInput } from '../../runtime/errors.js';
import { reasonsSchema, reasonsText } from './fields.js';
import { type Eics, eic, MARKET_ROLE, readXml, toSecond, writeXml, type XmlDocument } from './xml.js';

export const ACKNOWLEDGEMENT = 'Acknowledgement_MarketDocument';
const NAMESPACE = 'urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:8:1';
const CODE = { accepted: 'A01', rejected: 'A02', partlyRejected: 'A03' } as const;
const MAX_TEXT_CHARS = 500;

export interface DocumentVerdict {
  /** Null for a document that could not be read. */
  readonly received: { readonly documentId: string; readonly revision: number; readonly createdMs?: number } | null;
  /** Null when it was accepted. */
  readonly refusal: string | null;
}

interface AcknowledgementHeader {
  readonly documentId: string;
  readonly createdMs: number;
  readonly eics: Pick<Eics, 'bsp' | 'tso'>;
  readonly sender?: 'bsp' | 'tso';
}

/** The answer to a document of several bids. */
export interface BidVerdicts {
  /** The id of that document, or else the name of its file, which is all that is known of one that could not be read. */
  readonly received: string;
  /** Why all its bids fall, or null. */
  readonly refusal: string | null;
  /** The bids that were found at fault. */
  readonly rejected: readonly { readonly seriesId: string; readonly reason: string }[];
}

/** ENTSO-E Acknowledgement 8.1. */
export function writeAcknowledgement(
  { received, refusal }: DocumentVerdict,
  { documentId, createdMs, eics, sender = 'tso' }: AcknowledgementHeader,
): string {
  const receiver = sender === 'tso' ? 'bsp' : 'tso';
  return writeXml(ACKNOWLEDGEMENT, NAMESPACE, {
    mRID: documentId,
    createdDateTime: toSecond(createdMs),
    'sender_MarketParticipant.mRID': eic(eics[sender]),
    'sender_MarketParticipant.marketRole.type': MARKET_ROLE[sender],
    'receiver_MarketParticipant.mRID': eic(eics[receiver]),
    'receiver_MarketParticipant.marketRole.type': MARKET_ROLE[receiver],
    ...(received && {
      'received_MarketDocument.mRID': printable(received.documentId),
      'received_MarketDocument.revisionNumber': received.revision,
      ...(received.createdMs !== undefined && {
        'received_MarketDocument.createdDateTime': toSecond(received.createdMs),
      }),
    }),
    Reason: refusal === null ? { code: CODE.accepted } : { code: CODE.rejected, text: printable(refusal) },
  });
}

/** Short enough for a reason, and without the characters that XML forbids. */
export const printable = (text: string): string =>
  text.slice(0, MAX_TEXT_CHARS).replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, ' ');

const periodsSchema = z.array(z.object({ Reason: reasonsSchema.default([]) })).default([]);
const documentSchema = z.object({
  'received_MarketDocument.mRID': z.string().optional(),
  'received_MarketDocument.revisionNumber': z.coerce.number().int().default(1),
  'received_MarketDocument.title': z.string().optional(),
  Rejected_TimeSeries: z
    .array(z.object({ mRID: z.string().default(''), InError_Period: periodsSchema, Reason: reasonsSchema.default([]) }))
    .default([]),
  Reason: reasonsSchema,
});

export function readAcknowledgement(xml: string): DocumentVerdict {
  const document = readXml(xml, ACKNOWLEDGEMENT, documentSchema);
  const documentId = document['received_MarketDocument.mRID'];
  const revision = document['received_MarketDocument.revisionNumber'];
  const received = documentId === undefined ? null : { documentId, revision };
  const says = (code: string): boolean => document.Reason.some((reason) => reason.code === code);
  if (says(CODE.rejected) || document.Rejected_TimeSeries.length > 0) {
    const reasons = [...document.Reason, ...document.Rejected_TimeSeries.flatMap(({ Reason }) => Reason)];
    return { received, refusal: printable(reasonsText(reasons)) };
  }
  // Taken for a refusal, an unclear answer would free the pool of a bid that the TSO may hold.
  if (!says(CODE.accepted)) throw new InputError(`${ACKNOWLEDGEMENT}: it neither accepts (A01) nor rejects (A02)`);
  return { received, refusal: null };
}

export function verdictsIn({ root, content }: XmlDocument): BidVerdicts {
  const document = parseInput(documentSchema, content, root);
  const received = document['received_MarketDocument.mRID'] || document['received_MarketDocument.title'];
  const text = reasonsText(document.Reason);
  if (!received) throw new InputError(`${root}: it names no document, and says: ${text}`);
  const rejected = document.Rejected_TimeSeries.map(({ mRID, Reason, InError_Period }) => ({
    seriesId: mRID,
    reason: reasonsText([...Reason, ...InError_Period.flatMap((period) => period.Reason)]) || text,
  }));
  const says = (code: string): boolean => document.Reason.some((reason) => reason.code === code);
  const isTaken = says(CODE.accepted) || (says(CODE.partlyRejected) && rejected.length > 0);
  if (isTaken === says(CODE.rejected))
    throw new InputError(`${root}: it must either accept (A01), reject (A02) or name the bids that it rejects (A03)`);
  return { received, refusal: isTaken ? null : text, rejected };
}
