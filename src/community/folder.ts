// A community in a folder made by `afrr init`.
import { existsSync } from 'node:fs';
import type { Fact } from '../../chaincode/community/facts.js';
import { OPERATOR } from '../../chaincode/community/rules/register.js';
import type { GridPrices, Terms, Timetable } from '../../chaincode/community/rules/terms.js';
import { Tokens } from '../bsp/access/tokens.js';
import type { Extension } from '../bsp/extension.js';
import { openGatewayStore } from '../bsp/storage/store.js';
import { type Config, configSchema, type PartyRole, paths, readConfig } from '../deployment/config.js';
import { writeKey } from '../deployment/init.js';
import { withPathsIn } from '../deployment/named-files.js';
import { loadSigner, openLedger } from '../deployment/party.js';
import type { Deployment } from '../deployment/services.js';
import { EmbeddedLedger } from '../ledger/embedded/embedded-ledger.js';
import { InputError } from '../runtime/errors.js';
import { writeJsonFile } from '../runtime/files.js';
import { holdLock } from '../runtime/lock.js';
import { generateKeyPem } from '../runtime/signing.js';
import { startClerk } from './clerk/service.js';
import { GatewayMember } from './gateway/gateway-member.js';
import { MarketLedger, signFact } from './market-ledger.js';

type Settings = NonNullable<Config['community']>;
export type Folder = Pick<Deployment, 'dir' | 'config' | 'teardown'> & {
  readonly host: Pick<Deployment['host'], 'secrets' | 'clock'>;
};

export function settingsOf({ dir, config }: Pick<Folder, 'dir' | 'config'>): Settings {
  if (config.community) return config.community;
  throw new InputError(`${dir} has no community; found one with "afrr community init --dir ${dir}"`);
}

/** Changes both the file and `folder.config`. */
export function writeSettings({ dir, config }: Folder, changes: Partial<Settings>): void {
  const stored = readConfig(dir);
  const changed = configSchema.parse({ ...stored, community: { ...stored.community, ...changes } });
  writeJsonFile(paths.config(dir), changed);
  config.community = changed.community;
}

/** On Fabric the operator has no organisation of its own, and its facts travel with the BSP's wallet. */
export async function openMarket(
  folder: Folder,
  party: PartyRole | 'community',
  name = settingsOf(folder).name,
): Promise<MarketLedger> {
  const { dir, config, teardown, host } = folder;
  const isOwnKey = party === 'community' && config.ledger.kind === 'embedded';
  const ledger = isOwnKey
    ? new EmbeddedLedger(paths.ledger(dir), loadSigner(dir, party))
    : await openLedger(dir, config, party === 'community' ? 'bsp' : party);
  teardown.add(() => ledger.close());
  return new MarketLedger(ledger, name, host.secrets);
}

export interface NewCommunity {
  readonly name: string;
  readonly timetable: Timetable;
  readonly terms: Terms;
  readonly prices: GridPrices;
  /** That of the folder's own DSO without it. */
  readonly dsoKey?: string;
}

export async function foundCommunity(folder: Folder, { name, prices, dsoKey, ...rest }: NewCommunity): Promise<void> {
  const { dir, config, host } = folder;
  if (config.community) throw new InputError(`${dir} has the community ${config.community.name} already`);
  // A key that a failed try has left serves again.
  if (!existsSync(paths.key(dir, 'community'))) writeKey(paths.key(dir, 'community'), generateKeyPem());
  const founding = {
    ...rest,
    dsoKey: dsoKey ?? loadSigner(dir, 'dso').publicKey,
    prices: { fromMs: host.clock.nowMs(), ...prices },
  };
  await (await openMarket(folder, 'community', name)).found(founding, loadSigner(dir, 'community'));
  writeSettings(folder, { name });
}

/** Signs facts as the operator, and throws the first refusal. */
export async function amend(folder: Folder, facts: readonly Fact[]): Promise<void> {
  settingsOf(folder);
  const [ledger, operator] = [await openMarket(folder, 'community'), loadSigner(folder.dir, 'community')];
  const { market } = await ledger.snapshot();
  await ledger.require(facts.map((fact) => signFact(market.id, OPERATOR, operator, fact)));
}

export async function runClerk(deployment: Deployment, seed: number): ReturnType<typeof startClerk> {
  const { dir, config, host, teardown } = deployment;
  const { http } = settingsOf({ dir, config: withPathsIn(dir, config) });
  teardown.add(holdLock(`${paths.config(dir)}.clerk.lock`, `a clerk already runs in ${dir}`));
  const database = openGatewayStore(paths.gatewayStore(dir), 'existing');
  teardown.add(() => database.close());
  const [ledger, operator] = [await openMarket(deployment, 'community'), loadSigner(dir, 'community')];
  return startClerk({ ...host, ledger, operator, seed, http, tokens: new Tokens(database) }, teardown);
}

/** Undefined for a gateway that is no member. */
export async function gatewayMemberOf(folder: Folder): Promise<Extension | undefined> {
  const { dir, config } = folder;
  const membership = config.community?.gateway;
  if (!membership) return undefined;
  const ledger = await openMarket(folder, 'bsp');
  return new GatewayMember({
    ...membership,
    ledger,
    signer: loadSigner(dir, 'bsp'),
    plan: config.gateway.planning.plan,
  });
}
