import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { TransactionArgs, TransactionName } from '../../chaincode/contract/contract.js';
import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import { Tokens } from '../bsp/access/tokens.js';
import { openGatewayStore } from '../bsp/store.js';
import { foundEmbeddedLedger } from '../ledger/embedded/embedded-ledger.js';
import { InputError } from '../runtime/errors.js';
import { fileError, writeJsonFile } from '../runtime/files.js';
import type { Secrets } from '../runtime/random.js';
import { generateKeyPem, type Signer, signerFromPem } from '../runtime/signing.js';
import { CONFIG_FORMAT, type Config, configSchema, type PartyRole, paths } from './config.js';
import { openLedger } from './party.js';

const BSP_NAME = 'bsp1';

export interface InitOptions {
  readonly dir: string;
  readonly rulebook: Rulebook;
  readonly secrets: Secrets;
  /** Settings that differ from the defaults. */
  readonly settings?: { readonly mqtt?: object; readonly gateway?: object };
}

/** Makes a folder for one TSO, one BSP and an auditor: their keys, a founded ledger, and the gateway's state. */
export async function initialise({
  dir,
  rulebook,
  secrets,
  settings,
}: InitOptions): Promise<{ config: Config; operatorToken: string }> {
  const taken = [paths.config(dir), paths.ledger(dir), paths.gatewayStore(dir), paths.key(dir, 'tso')].find(existsSync);
  if (taken) throw new InputError(`${taken} exists already, and nothing is overwritten; choose another --dir`);
  const [tso, bsp, auditor] = [createKey(dir, 'tso'), createKey(dir, 'bsp'), createKey(dir, 'auditor')];
  const config = configSchema.parse({
    version: CONFIG_FORMAT,
    bsp: BSP_NAME,
    publicKeys: { tso: tso.publicKey, bsp: bsp.publicKey },
    ledger: { kind: 'embedded' },
    ...settings,
  });

  foundEmbeddedLedger(paths.ledger(dir), tso, secrets());
  const ledger = await openLedger(dir, config, 'tso');
  const submit = <Name extends TransactionName>(name: Name, args: TransactionArgs<Name>): Promise<unknown> =>
    ledger.submit({ id: secrets(), name, argsJson: JSON.stringify(args) });
  try {
    await submit('setRulebook', { fromMs: 0, rulebook });
    await submit('registerParty', { name: config.bsp, role: 'bsp', identity: bsp.publicKey });
    await submit('registerParty', { name: 'auditor', role: 'auditor', identity: auditor.publicKey });
  } finally {
    ledger.close();
  }

  const database = openGatewayStore(paths.gatewayStore(dir), 'create');
  const { token: operatorToken } = new Tokens(database).issue({ role: 'operator' }, secrets);
  database.close();
  // Last, so that a folder with a configuration is a whole one.
  writeJsonFile(paths.config(dir), config);
  return { config, operatorToken };
}

function createKey(dir: string, role: PartyRole): Signer {
  const path = paths.key(dir, role);
  const pem = generateKeyPem();
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, pem, { mode: 0o600, flag: 'wx', flush: true });
  } catch (error) {
    throw fileError(dir, error);
  }
  return signerFromPem(pem);
}
