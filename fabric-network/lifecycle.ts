import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { retry } from '../src/runtime/wait.js';
import { type Files, labelOf, packageIdOf, serviceCommand, servicePackage, writeFiles } from './chaincode-package.js';
import { asAdmin, STEP_TIMEOUT_MS } from './channel.js';
import { CHAINCODE, CHANNEL, type Layout, type Organisation } from './layout.js';
import type { Launch } from './processes.js';
import type { Programs } from './programs.js';

/** One organisation's chaincode service. Its package holds the peer's own TLS key, so each has its own. */
export interface Service {
  readonly peer: Organisation;
  readonly packagePath: string;
  readonly packageId: string;
  readonly launch: Launch;
}

export function prepareServices({ root, peers }: Layout, project: Files): Service[] {
  const label = labelOf(project);
  const projectDir = join(root, 'chaincode', label);
  writeFiles(projectDir, project);
  return peers.map((peer) => {
    const { tls, sidePort, nodeDir } = peer;
    const [client_cert, client_key, root_cert] = [tls.cert, tls.key, tls.ca].map((path) => readFileSync(path, 'utf8'));
    const connection = { address: `localhost:${sidePort}`, tls_required: true, client_auth_required: true };
    const archive = servicePackage(label, { ...connection, client_cert, client_key, root_cert });
    writeFiles(nodeDir, new Map([['chaincode.tar.gz', archive]]));
    const packageId = packageIdOf(label, archive);
    const { args, variables } = serviceCommand(projectDir, `127.0.0.1:${sidePort}`, packageId);
    const tlsFlags = [
      '--chaincode-tls-cert-file',
      tls.cert,
      '--chaincode-tls-key-file',
      tls.key,
      '--chaincode-tls-client-cacert-file',
      tls.ca,
    ];
    const launch = { file: process.execPath, args: [...args, ...tlsFlags], cwd: projectDir, variables, tag: packageId };
    return { peer, packagePath: join(nodeDir, 'chaincode.tar.gz'), packageId, launch };
  });
}

export interface Definition {
  readonly version: string;
  readonly sequence: number;
}

export async function committedDefinition(programs: Programs, peer: Organisation): Promise<Definition | null> {
  const answer = await asAdmin(programs, peer, [
    'lifecycle',
    'chaincode',
    'querycommitted',
    '-C',
    CHANNEL,
    '-O',
    'json',
  ]);
  const definitions: (Definition & { name: string })[] = JSON.parse(answer).chaincode_definitions ?? [];
  const found = definitions.find(({ name }) => name === CHAINCODE);
  return found ? { version: found.version, sequence: found.sequence } : null;
}

/** Install, approve and commit. Each step first asks whether it is done, so a deployment that was cut short goes on. */
export async function deploy(
  { orderers }: Layout,
  programs: Programs,
  services: readonly Service[],
  definition: Definition,
): Promise<void> {
  const { version, sequence } = definition;
  const lifecycle = (peer: Organisation, ...args: string[]): Promise<string> =>
    asAdmin(programs, peer, ['lifecycle', 'chaincode', ...args]);
  const which = ['-C', CHANNEL, '-n', CHAINCODE, '--sequence', String(sequence)];
  const [orderer] = orderers;
  const [first] = services;
  if (!orderer || !first) throw new Error('the network has no nodes');
  const ordering = ['-o', `localhost:${orderer.port}`, '--tls', '--cafile', orderer.tls.ca];

  const approve = async ({ peer, packagePath, packageId }: Service): Promise<void> => {
    if (!(await lifecycle(peer, 'queryinstalled')).includes(packageId)) await lifecycle(peer, 'install', packagePath);
    const approved = await lifecycle(peer, 'queryapproved', ...which).catch(() => '');
    if (approved.includes(packageId)) return;
    await lifecycle(peer, 'approveformyorg', ...which, '-v', version, '--package-id', packageId, ...ordering);
  };
  await Promise.all(services.map((service) => retry(() => approve(service), STEP_TIMEOUT_MS)));

  const endorsers = services.flatMap(({ peer }) => [
    '--peerAddresses',
    `localhost:${peer.port}`,
    '--tlsRootCertFiles',
    peer.tls.ca,
  ]);
  await retry(async () => {
    if ((await committedDefinition(programs, first.peer))?.sequence === sequence) return;
    await lifecycle(first.peer, 'commit', ...which, '-v', version, ...ordering, ...endorsers);
  }, STEP_TIMEOUT_MS);
}
