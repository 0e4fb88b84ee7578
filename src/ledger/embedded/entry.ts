import { z } from 'zod';
import { canonicalJson, sha256Hex } from '../../../chaincode/contract/core/canonical.js';
import type { Signer } from '../../runtime/signing.js';

/** The first entry. Its signer is the TSO. */
export const FOUNDING = 'found';

export const entrySchema = z.strictObject({
  seq: z.int().min(0),
  /** Empty in the first entry. */
  previousHash: z.string(),
  signer: z.string(),
  id: z.string(),
  name: z.string(),
  argsJson: z.string(),
  writesHash: z.string(),
  /** Empty when the transaction emitted none. */
  event: z.string(),
  hash: z.string(),
  signature: z.string(),
});
export type Entry = z.output<typeof entrySchema>;
type Content = Omit<Entry, 'hash' | 'signature'>;

export function hashOfEntry({ seq, previousHash, signer, id, name, argsJson, writesHash, event }: Content): string {
  return sha256Hex(
    canonicalJson({ seq, previousHash, signer, id, name, argsHash: sha256Hex(argsJson), writesHash, event }),
  );
}

export function hashOfWrites(writes: ReadonlyMap<string, string>): string {
  const keys = [...writes.keys()].sort();
  return sha256Hex(canonicalJson(keys.map((key) => [key, sha256Hex(writes.get(key) ?? '')])));
}

/** The prefix keeps a signature made for the TSO link from passing here, and the other way round. */
export function signedText(hash: string): string {
  return `afrr-ledger-entry/1\n${hash}`;
}

/** The signature covers the entry's place in the chain, so no one can move or drop another party's entry. */
export function sealEntry(signer: Signer, content: Omit<Content, 'signer'>): Entry {
  const unsigned = { ...content, signer: signer.publicKey };
  const hash = hashOfEntry(unsigned);
  return { ...unsigned, hash, signature: signer.sign(signedText(hash)) };
}

/** Known before the entry has a place, as on Fabric. */
export function txIdOf(signer: string, id: string): string {
  return sha256Hex(`${signer}\n${id}`);
}
