import { z } from 'zod';
import { parseInput } from '../../runtime/errors.js';
import { idSchema, instant } from './fields.js';
import type { XmlDocument } from './xml.js';

/** What every market document starts with. */
export interface Header {
  readonly documentId: string;
  readonly revision: number;
  readonly createdMs: number;
  readonly sender: string;
  readonly receiver: string;
  readonly process: string | null;
}

const partySchema = z.string().min(1).max(16);
const headerSchema = z.object({
  mRID: idSchema,
  revisionNumber: z.coerce.number().int().min(1).max(999).default(1),
  'process.processType': z.string().optional(),
  'sender_MarketParticipant.mRID': partySchema,
  'receiver_MarketParticipant.mRID': partySchema,
  createdDateTime: instant,
});

export function headerOf({ root, content }: XmlDocument): Header {
  const header = parseInput(headerSchema, content, root);
  return {
    documentId: header.mRID,
    revision: header.revisionNumber,
    createdMs: header.createdDateTime,
    sender: header['sender_MarketParticipant.mRID'],
    receiver: header['receiver_MarketParticipant.mRID'],
    process: header['process.processType'] ?? null,
  };
}
