import { resolve } from 'node:path';
import { EmbeddedLedger } from '../ledger/embedded/embedded-ledger.js';
import type { Ledger } from '../ledger/ledger.js';
import { InputError, messageOf } from '../runtime/errors.js';
import { readTextFile } from '../runtime/files.js';
import { type Signer, signerFromPem } from '../runtime/signing.js';
import { type Config, loadConfig, type PartyRole, paths } from './config.js';

const MAX_KEY_BYTES = 16_384;

export function loadSigner(dir: string, role: PartyRole): Signer {
  const path = paths.key(dir, role);
  const pem = readTextFile(path, MAX_KEY_BYTES);
  try {
    return signerFromPem(pem);
  } catch (error) {
    throw new InputError(`${path}: not a usable private key: ${messageOf(error)}`);
  }
}

/** The ledger, as one party. It reads that party's key and no other. */
export async function openLedger(dir: string, { ledger }: Config, role: PartyRole): Promise<Ledger> {
  if (ledger.kind === 'embedded') return new EmbeddedLedger(paths.ledger(dir), loadSigner(dir, role));
  const party = ledger.parties[role];
  if (party === undefined) throw new InputError(`${paths.config(dir)}: ledger.parties has no entry for the ${role}`);
  const { FabricLedger } = await import('../ledger/fabric/fabric-ledger.js');
  return new FabricLedger({
    ...ledger,
    ...party,
    profile: resolve(dir, party.profile),
    wallet: resolve(dir, party.wallet),
  });
}

export async function withLedger<Result>(
  dir: string,
  role: PartyRole,
  work: (ledger: Ledger) => Promise<Result>,
): Promise<Result> {
  const ledger = await openLedger(dir, loadConfig(dir), role);
  try {
    return await work(ledger);
  } finally {
    ledger.close();
  }
}
