import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { TransactionArgs } from '../../chaincode/contract/contract.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { CHAINCODE, CHANNEL, clientFiles, mspIdOf, PARTY_ROLES } from '../../fabric-network/layout.js';
import { requireNetworkFacts } from '../../fabric-network/network-file.js';
import { type TokenRole, Tokens } from '../bsp/access/tokens.js';
import { openGatewayStore } from '../bsp/storage/store.js';
import { foundEmbeddedLedger } from '../ledger/embedded/embedded-ledger.js';
import type { Ledger } from '../ledger/ledger.js';
import { newSealKey, publicSealKey } from '../market/sealed-bid.js';
import { RECORDER_NAME } from '../recorder/settings.js';
import { InputError } from '../runtime/errors.js';
import { fileError, writeJsonFile } from '../runtime/files.js';
import type { Secrets } from '../runtime/random.js';
import { generateKeyPem, signerFromPem } from '../runtime/signing.js';
import { CONFIG_FORMAT, type Config, configSchema, type LedgerKind, type PartyRole, paths } from './config.js';
import { openLedger } from './party.js';

const BSP_NAME = 'bsp1';

export interface InitOptions {
  readonly dir: string;
  /** Null writes nothing to the ledger: a consortium's Fabric network has its rulebook and register already. */
  readonly rulebook: Rulebook | null;
  readonly ledger?: LedgerKind;
  readonly secrets: Secrets;
  /** Settings that differ from the defaults. */
  readonly settings?: { readonly mqtt?: object; readonly tsoLink?: object; readonly gateway?: object };
}

export type FirstTokens = Readonly<Record<`${'operator' | 'tso' | 'auditor' | 'monitor'}Token`, string>>;

type Registration = TransactionArgs<'registerParty'>;

const LOCAL_FABRIC = {
  kind: 'fabric',
  channel: CHANNEL,
  chaincode: CHAINCODE,
  parties: {
    tso: clientFiles('tso'),
    bsp: clientFiles(BSP_NAME),
    dso: clientFiles('dso'),
    auditor: clientFiles('auditor'),
  },
};

export function requireUnusedFolder(dir: string): void {
  const taken = [paths.config(dir), paths.ledger(dir), paths.gatewayStore(dir), paths.key(dir, 'tso')].find(existsSync);
  if (taken) throw new InputError(`${taken} exists already, and nothing is overwritten; choose another --dir`);
}

/** Makes a folder for one TSO, one BSP, a DSO and an auditor: their keys, a ledger that knows them, and the gateway's state. */
export async function initialise(options: InitOptions): Promise<{ config: Config } & FirstTokens> {
  const { dir, rulebook, ledger: kind = 'embedded', secrets, settings } = options;
  requireUnusedFolder(dir);
  const pems = { tso: generateKeyPem(), bsp: generateKeyPem(), dso: generateKeyPem(), auditor: generateKeyPem() };
  const sealKey = newSealKey(secrets);
  const keyOf = (role: keyof typeof pems): string => signerFromPem(pems[role]).publicKey;
  const config = configSchema.parse({
    version: CONFIG_FORMAT,
    bsp: BSP_NAME,
    publicKeys: { tso: keyOf('tso'), tsoSeal: publicSealKey(sealKey), bsp: keyOf('bsp') },
    ledger: kind === 'fabric' ? LOCAL_FABRIC : { kind },
    ...settings,
  });

  const recorderPem = config.tsoLink.recorder && generateKeyPem();
  if (recorderPem && kind === 'fabric' && rulebook)
    throw new InputError('the local Fabric network has no organisation for a recorder; take the embedded ledger');

  // Fabric comes before any file, so that a network that is down leaves a folder that can be tried again.
  if (kind === 'fabric' && rulebook) {
    requireNetworkFacts(dir);
    const parties = Object.entries(PARTY_ROLES).flatMap(([name, role]) =>
      role === 'tso' ? [] : { name, role, identity: mspIdOf(name) },
    );
    await openMarket(await openLedger(dir, config, 'tso'), rulebook, parties);
  }
  for (const [role, pem] of Object.entries(pems)) writeKey(paths.key(dir, role as PartyRole), pem);
  if (recorderPem) writeKey(paths.key(dir, 'recorder'), recorderPem);
  writeKey(paths.edgeKey(dir), `${secrets()}${secrets()}\n`);
  writeKey(paths.key(dir, 'tso-seal'), sealKey.export({ type: 'pkcs8', format: 'pem' }).toString());
  if (kind === 'embedded' && rulebook) {
    foundEmbeddedLedger(paths.ledger(dir), signerFromPem(pems.tso), secrets());
    await openMarket(await openLedger(dir, config, 'tso'), rulebook, [
      { name: BSP_NAME, role: 'bsp', identity: keyOf('bsp') },
      { name: 'dso', role: 'dso', identity: keyOf('dso') },
      { name: 'auditor', role: 'auditor', identity: keyOf('auditor') },
      ...(recorderPem
        ? [{ name: RECORDER_NAME, role: 'recorder', identity: signerFromPem(recorderPem).publicKey } as const]
        : []),
    ]);
  }

  const database = openGatewayStore(paths.gatewayStore(dir), 'create');
  const issue = (role: TokenRole): string =>
    new Tokens(database).issue({ role, label: 'from afrr init' }, secrets).token;
  const tokens = {
    operatorToken: issue('operator'),
    tsoToken: issue('tso'),
    auditorToken: issue('auditor'),
    monitorToken: issue('monitor'),
  };
  database.close();
  // Last, so that a folder with a configuration is a whole one.
  writeJsonFile(paths.config(dir), config);
  return { config, ...tokens };
}

/** The ids are fixed, so a second try repeats nothing. */
async function openMarket(tso: Ledger, rulebook: Rulebook, parties: readonly Registration[]): Promise<void> {
  try {
    await tso.submit({ id: 'first-rulebook', name: 'setRulebook', argsJson: JSON.stringify({ fromMs: 0, rulebook }) });
    for (const party of parties)
      await tso.submit({ id: `register-${party.name}`, name: 'registerParty', argsJson: JSON.stringify(party) });
  } finally {
    tso.close();
  }
}

export function writeKey(path: string, pem: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, pem, { mode: 0o600, flag: 'wx', flush: true });
  } catch (error) {
    throw fileError(path, error);
  }
}
