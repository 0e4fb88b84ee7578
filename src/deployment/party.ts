import { createPrivateKey, type KeyObject } from 'node:crypto';
import { existsSync } from 'node:fs';
import { embeddedSource, fabricSource, type Source } from '../audit/verify/source.js';
import { EmbeddedLedger } from '../ledger/embedded/embedded-ledger.js';
import type { FabricLedger } from '../ledger/fabric/fabric-ledger.js';
import type { Ledger, LedgerHost } from '../ledger/ledger.js';
import { InputError, messageOf } from '../runtime/errors.js';
import { readTextFile } from '../runtime/files.js';
import { type Signer, signerFromPem } from '../runtime/signing.js';
import { type Config, type KeyName, loadConfig, type PartyRole, paths } from './config.js';
import { withPathsIn } from './named-files.js';

const MAX_KEY_BYTES = 16_384;

function loadKey<Key>(dir: string, name: KeyName, read: (pem: string) => Key): Key {
  const path = paths.key(dir, name);
  const pem = readTextFile(path, MAX_KEY_BYTES);
  try {
    return read(pem);
  } catch (error) {
    throw new InputError(`${path}: not a usable private key: ${messageOf(error)}`);
  }
}

export function loadSigner(dir: string, name: KeyName): Signer {
  return loadKey(dir, name, signerFromPem);
}

export function loadEdgeKey(dir: string): string {
  const key = readTextFile(paths.edgeKey(dir), MAX_KEY_BYTES).trim();
  if (!/^[0-9a-f]{64}$/.test(key)) throw new InputError(`${paths.edgeKey(dir)}: must be 64 hex digits`);
  return key;
}

export function loadSealKey(dir: string): KeyObject {
  return loadKey(dir, 'tso-seal', createPrivateKey);
}

/** The ledger, as one party. It reads that party's key and no other. */
export async function openLedger(dir: string, config: Config, role: PartyRole): Promise<Ledger & LedgerHost> {
  if (config.ledger.kind === 'embedded') return new EmbeddedLedger(paths.ledger(dir), loadSigner(dir, role));
  return openFabric(dir, config, role);
}

async function openFabric(dir: string, config: Config, role: PartyRole): Promise<FabricLedger> {
  const { ledger } = withPathsIn(dir, config);
  const party = ledger.kind === 'fabric' && ledger.parties[role];
  if (!party) throw new InputError(`${paths.config(dir)}: ledger.parties has no entry for the ${role}`);
  const { FabricLedger } = await import('../ledger/fabric/fabric-ledger.js');
  return new FabricLedger({ ...ledger, ...party });
}

/** The ledger's own entries or blocks. The embedded one needs no key, and not even a configuration. */
export async function openSource(dir: string, role: PartyRole): Promise<Source> {
  const config = existsSync(paths.config(dir)) ? loadConfig(dir) : null;
  if (config?.ledger.kind !== 'fabric') return embeddedSource(paths.ledger(dir));
  return fabricSource(await openFabric(dir, config, role), config.ledger.chaincode);
}

export async function withLedger<Result>(
  dir: string,
  role: PartyRole,
  work: (ledger: Ledger & LedgerHost) => Promise<Result>,
): Promise<Result> {
  const ledger = await openLedger(dir, loadConfig(dir), role);
  try {
    return await work(ledger);
  } finally {
    ledger.close();
  }
}
