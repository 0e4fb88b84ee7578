import { EmbeddedLedger } from '../ledger/embedded/embedded-ledger.js';
import type { Ledger } from '../ledger/ledger.js';
import { InputError, messageOf } from '../runtime/errors.js';
import { readTextFile } from '../runtime/files.js';
import { type Signer, signerFromPem } from '../runtime/signing.js';
import { type Config, type PartyRole, paths } from './config.js';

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
export async function openLedger(dir: string, _config: Config, role: PartyRole): Promise<Ledger> {
  return new EmbeddedLedger(paths.ledger(dir), loadSigner(dir, role));
}
