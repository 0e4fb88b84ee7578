import { z } from 'zod';
import { type SignedFact, signedFactSchema, signedText } from '../../../chaincode/community/facts.js';
import { nameSchema } from '../../../chaincode/contract/core/name.js';
import { signatureCheck } from '../../../chaincode/contract/core/signature.js';
import { MINUTE_MS, timeSchema } from '../../../chaincode/rules/units.js';
import type { Signer } from '../../runtime/signing.js';

export const MESSAGE_PATH = '/api/community/exchange';
export const MAX_MESSAGE_BYTES = 512 * 1024;
const MAX_FACTS = 100;
const MAX_AGE_MS = 5 * MINUTE_MS;

/** What a member posts to the clerk. Its key stands in for a token, so the clerk keeps no secret of it. */
export const clerkMessageSchema = z.strictObject({
  member: nameSchema,
  atMs: timeSchema,
  facts: z.array(signedFactSchema).max(MAX_FACTS),
  signature: z.string().max(88),
});
export type ClerkMessage = z.output<typeof clerkMessageSchema>;

/** A member learns the market's id only from the answer. `letter` is part of what deployed members sign, so it stays. */
const textOf = ({ member, atMs, facts }: Omit<ClerkMessage, 'signature'>): string =>
  signedText('letter', member, { atMs, facts });

export function clerkMessageOf(
  member: string,
  signer: Signer,
  facts: readonly SignedFact[],
  atMs: number,
): ClerkMessage {
  const content = { member, atMs, facts: [...facts] };
  return { ...content, signature: signer.sign(textOf(content)) };
}

export const isSignedBy = (message: ClerkMessage, key: string): boolean =>
  signatureCheck(key)(textOf(message), message.signature);

export const isFresh = ({ atMs }: ClerkMessage, nowMs: number): boolean => Math.abs(nowMs - atMs) <= MAX_AGE_MS;
