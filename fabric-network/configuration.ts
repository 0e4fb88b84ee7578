import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../src/runtime/package.js';
import { writeFiles } from './chaincode-package.js';
import { CHANNEL, clientFiles, type Layout, type Organisation, type PartyName } from './layout.js';
import { isFabric3, type Programs, runProgram } from './programs.js';

const templatePath = (name: string): string => packagePath(`fabric-network/config/${name}`);

/** Values go in as JSON, which is YAML too, so no path can break the file. */
function fill(name: string, values: Readonly<Record<string, unknown>>): string {
  const template = readFileSync(templatePath(name), 'utf8');
  return template.replace(/\$([A-Z_]+)/g, (placeholder, key) =>
    key in values ? JSON.stringify(values[key]) : placeholder,
  );
}

export const genesisPath = ({ root }: Layout): string => join(root, 'genesis.block');

/** Makes the keys and the channel's first block, once. The block comes last, so a start that was cut short begins anew. */
export async function foundNetwork(layout: Layout, programs: Programs): Promise<void> {
  const { root } = layout;
  if (existsSync(genesisPath(layout))) return;
  rmSync(join(root, 'crypto'), { recursive: true, force: true });
  await runProgram(programs, 'cryptogen', [
    'generate',
    '--config',
    templatePath('crypto.yaml'),
    '--output',
    join(root, 'crypto'),
  ]);
  writeFiles(root, new Map([['configtx.yaml', channelConfiguration(layout, programs)]]));
  const draft = `${genesisPath(layout)}.draft`;
  await runProgram(programs, 'configtxgen', [
    '-configPath',
    root,
    '-profile',
    'afrr',
    '-channelID',
    CHANNEL,
    '-outputBlock',
    draft,
  ]);
  renameSync(draft, genesisPath(layout));
}

function channelConfiguration({ consensus, orderers, peers }: Layout, programs: Programs): string {
  const member = ({ mspId, mspDir }: Organisation): object => {
    const signedBy = (role: string): object => ({ Type: 'Signature', Rule: `OR('${mspId}.${role}')` });
    const policies = {
      Readers: signedBy('member'),
      Writers: signedBy('member'),
      Admins: signedBy('admin'),
      Endorsement: signedBy('peer'),
    };
    return { Name: mspId, ID: mspId, MSPDir: mspDir, Policies: policies };
  };
  const consenters = orderers.map(({ mspId, port, tls, nodeMspDir }, index) => ({
    Host: 'localhost',
    Port: port,
    ClientTLSCert: tls.cert,
    ServerTLSCert: tls.cert,
    ...(consensus === 'bft' && { ID: index + 1, MSPID: mspId, Identity: onlyFileIn(join(nodeMspDir, 'signcerts')) }),
  }));
  const section = fill(`${consensus}.yaml`, { CONSENTERS: consenters });
  return fill('configtx.yaml', {
    CHANNEL_CAPABILITIES: isFabric3(programs) ? { V3_0: true } : { V2_0: true },
    ORDERER_TYPE: consensus === 'bft' ? 'BFT' : 'etcdraft',
    PARTIES: peers.map((peer) => ({ ...member(peer), AnchorPeers: [{ Host: 'localhost', Port: peer.port }] })),
    ORDERERS: orderers.map((orderer) => ({ ...member(orderer), OrdererEndpoints: [`localhost:${orderer.port}`] })),
  }).replace(/^( +)# \$CONSENSUS.*/m, (_, indent) => section.trimEnd().replace(/^/gm, indent));
}

/** Written at every start, so that a new release's settings apply and the folder may be moved. */
export function writeNodeConfigurations({ root, orderers, peers }: Layout, programs: Programs): void {
  const builderDir = join(root, 'builder');
  cpSync(packagePath('fabric-network/builder'), builderDir, { recursive: true });
  for (const script of readdirSync(join(builderDir, 'bin'))) chmodSync(join(builderDir, 'bin', script), 0o755);
  const common = ({ mspId, nodeMspDir, tls }: Organisation): object => ({
    MSP_ID: mspId,
    MSP_DIR: nodeMspDir,
    TLS_CERT: tls.cert,
    TLS_KEY: tls.key,
    TLS_CA: tls.ca,
  });
  for (const orderer of orderers) {
    const values = { ...common(orderer), PORT: orderer.port, ADMIN_ADDRESS: `127.0.0.1:${orderer.sidePort}` };
    writeFiles(orderer.nodeDir, new Map([['orderer.yaml', fill('orderer.yaml', values)]]));
  }
  const filters = ['DefaultAuth', 'ExpirationCheck', ...(isFabric3(programs) ? ['TimeWindowCheck'] : [])];
  for (const peer of peers) {
    const values = {
      ...common(peer),
      NAME: peer.name,
      LISTEN_ADDRESS: `127.0.0.1:${peer.port}`,
      ADDRESS: `localhost:${peer.port}`,
      AUTH_FILTERS: filters.map((name) => ({ name })),
      BUILDER_DIR: builderDir,
    };
    writeFiles(
      peer.nodeDir,
      new Map([
        ['core.yaml', fill('core.yaml', values)],
        ['env.sh', shellVariables(peer)],
      ]),
    );
    writeClientFiles(join(root, '..'), peer);
  }
}

/** What Fabric's `peer` command needs to act for an organisation. */
export function commandVariables(peer: Organisation, user: 'Admin' | 'User1'): NodeJS.ProcessEnv {
  return { FABRIC_CFG_PATH: peer.nodeDir, CORE_PEER_MSPCONFIGPATH: peer.userMspDir(user) };
}

function shellVariables(peer: Organisation): string {
  const quoted = (text = ''): string => `'${text.replaceAll("'", "'\\''")}'`;
  return Object.entries(commandVariables(peer, 'User1'))
    .map(([name, value]) => `export ${name}=${quoted(value)}\n`)
    .join('');
}

function writeClientFiles(dir: string, peer: Organisation<PartyName>): void {
  const { name, mspId, port, tls } = peer;
  const read = (path: string): string => readFileSync(path, 'utf8');
  const address = `localhost:${port}`;
  const profile = {
    name: `afrr-${name}`,
    version: '1.0.0',
    client: { organization: name },
    organizations: { [name]: { mspid: mspId, peers: [address] } },
    peers: { [address]: { url: `grpcs://${address}`, tlsCACerts: { pem: read(tls.ca) } } },
  };
  const [certificate, privateKey] = ['signcerts', 'keystore'].map((part) =>
    read(onlyFileIn(join(peer.userMspDir('User1'), part))),
  );
  const identity = { type: 'X.509', version: 1, mspId, credentials: { certificate, privateKey } };
  const files = clientFiles(name);
  writeFiles(
    dir,
    new Map([
      [files.profile, JSON.stringify(profile, null, 2)],
      [`${files.wallet}/${files.identity}.id`, JSON.stringify(identity)],
    ]),
  );
}

function onlyFileIn(dir: string): string {
  return join(dir, readdirSync(dir)[0] ?? '');
}
