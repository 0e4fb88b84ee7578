import { signatureCheck } from '../../../chaincode/contract/core/signature.js';
import {
  type Entry,
  entrySchema,
  FOUNDING,
  hashOfEntry,
  hashOfWrites,
  signedText,
  txIdOf,
} from '../../ledger/embedded/entry.js';
import type { Chain, Replay } from './replay.js';

export function embeddedChain(replay: Replay): Chain {
  return {
    async take(link, index, previousHash): ReturnType<Chain['take']> {
      const entry = entrySchema.safeParse(link).data;
      if (entry === undefined) return { fault: 'it is not an entry' };
      const fault = faultInChain(entry, index, previousHash) ?? (await faultInResult(entry, replay));
      return fault === null ? entry : { fault: `entry ${index}: ${fault}` };
    },
    hashOf(link): string | null {
      const entry = entrySchema.safeParse(link).data;
      return entry ? hashOfEntry(entry) : null;
    },
  };
}

function faultInChain(entry: Entry, index: number, previousHash: string): string | null {
  if (entry.seq !== index) return `found entry ${entry.seq} in its place`;
  if (entry.previousHash !== previousHash) return 'it does not follow the entry before it';
  if (entry.hash !== hashOfEntry(entry)) return 'its content does not match its hash';
  return signatureCheck(entry.signer)(signedText(entry.hash), entry.signature) ? null : 'its signature is false';
}

async function faultInResult(entry: Entry, replay: Replay): Promise<string | null> {
  const { seq, signer, id, name, writesHash } = entry;
  if (seq === 0) {
    replay.tsoIdentity = signer;
    return name === FOUNDING ? null : 'it is not a founding entry';
  }
  return replay.apply({
    ...entry,
    identity: signer,
    txId: txIdOf(signer, id),
    version: seq,
    differenceFrom: (writes, event) =>
      hashOfWrites(writes) === writesHash && event === entry.event ? null : 'another result than was recorded',
  });
}
