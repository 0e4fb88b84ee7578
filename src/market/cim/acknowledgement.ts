import { z } from 'zod';
import { InputError } from '../../runtime/errors.js';
import { type Eics, eic, MARKET_ROLE, readXml, toSecond, writeXml } from './xml.js';

const ROOT = 'Acknowledgement_MarketDocument';
const NAMESPACE = 'urn:iec62325.351:tc57wg16:451-1:acknowledgementdocument:8:1';
const CODE = { accepted: 'A01', rejected: 'A02' } as const;
const MAX_TEXT_CHARS = 500;

export interface DocumentVerdict {
  /** Null for a document that could not be read. */
  readonly received: { readonly documentId: string; readonly revision: number } | null;
  /** Null when it was accepted. */
  readonly refusal: string | null;
}

/** ENTSO-E Acknowledgement 8.1. */
export function writeAcknowledgement(
  { received, refusal }: DocumentVerdict,
  { documentId, createdMs, eics }: { documentId: string; createdMs: number; eics: Pick<Eics, 'bsp' | 'tso'> },
): string {
  return writeXml(ROOT, NAMESPACE, {
    mRID: documentId,
    createdDateTime: toSecond(createdMs),
    'sender_MarketParticipant.mRID': eic(eics.tso),
    'sender_MarketParticipant.marketRole.type': MARKET_ROLE.tso,
    'receiver_MarketParticipant.mRID': eic(eics.bsp),
    ...(received && {
      'received_MarketDocument.mRID': received.documentId,
      'received_MarketDocument.revisionNumber': received.revision,
    }),
    Reason:
      refusal === null
        ? { code: CODE.accepted }
        : { code: CODE.rejected, text: refusal.replace(/\p{Cc}/gu, ' ').slice(0, MAX_TEXT_CHARS) },
  });
}

const reasonsSchema = z.array(z.object({ code: z.string(), text: z.string().optional() }));
const documentSchema = z.object({
  'received_MarketDocument.mRID': z.string().optional(),
  'received_MarketDocument.revisionNumber': z.coerce.number().int().default(1),
  Rejected_TimeSeries: z.array(z.object({ Reason: reasonsSchema.default([]) })).default([]),
  Reason: reasonsSchema,
});

export function readAcknowledgement(xml: string): DocumentVerdict {
  const document = readXml(xml, ROOT, documentSchema);
  const documentId = document['received_MarketDocument.mRID'];
  const revision = document['received_MarketDocument.revisionNumber'];
  const received = documentId === undefined ? null : { documentId, revision };
  const says = (code: string): boolean => document.Reason.some((reason) => reason.code === code);
  if (says(CODE.rejected) || document.Rejected_TimeSeries.length > 0) {
    const reasons = [...document.Reason, ...document.Rejected_TimeSeries.flatMap(({ Reason }) => Reason)];
    const refusal = reasons.map(({ code, text }) => text || `reason ${code}`).join('; ');
    return { received, refusal: refusal.slice(0, MAX_TEXT_CHARS) };
  }
  // Taken for a refusal, an unclear answer would free the pool of a bid that the TSO may hold.
  if (!says(CODE.accepted)) throw new InputError(`${ROOT}: it neither accepts (A01) nor rejects (A02)`);
  return { received, refusal: null };
}
