import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Refusal } from '../chaincode/contract/core/refusal.js';
import { FabricLedger } from '../src/ledger/fabric/fabric-ledger.js';
import type { FabricSettings } from '../src/ledger/fabric/settings.js';
import { InputError } from '../src/runtime/errors.js';
import { holdLock } from '../src/runtime/lock.js';
import { retry, waitUntil } from '../src/runtime/wait.js';
import { chaincodeProject, type Files, labelOf } from './chaincode-package.js';
import { joinChannel, STEP_TIMEOUT_MS } from './channel.js';
import { foundNetwork, writeNodeConfigurations } from './configuration.js';
import {
  CHAINCODE,
  CHANNEL,
  type Consensus,
  clientFiles,
  DEFAULT_BASE_PORT,
  type Layout,
  layoutOf,
  mspIdOf,
  networkRoot,
  type PartyName,
} from './layout.js';
import { committedDefinition, type Definition, deploy, prepareServices } from './lifecycle.js';
import { type NetworkFacts, readNetworkFacts, requireNetworkFacts, writeNetworkFacts } from './network-file.js';
import { isFree, isListening } from './ports.js';
import { type Launch, Processes } from './processes.js';
import { isFabric3, type Programs } from './programs.js';

export interface UpOptions {
  readonly dir: string;
  readonly programs: Programs;
  /** These two can be chosen only for a new network. */
  readonly consensus?: Consensus;
  readonly basePort?: number;
  /** Whether the network outlives this process. */
  readonly detached: boolean;
  /** The chaincode; this release's by default. */
  readonly project?: Files;
  readonly onStep: (step: string) => void;
}

export interface Node {
  readonly name: string;
  readonly ports: readonly number[];
}

export function nodesOf({ orderers, peers }: Layout): Node[] {
  return [
    ...orderers.map(({ name, port, sidePort }) => ({ name, ports: [port, sidePort] })),
    ...peers.map(({ name, port }) => ({ name: `peer-${name}`, ports: [port] })),
    ...peers.map(({ name, sidePort }) => ({ name: `chaincode-${name}`, ports: [sidePort] })),
  ];
}

export function localSettings(dir: string, party: PartyName): FabricSettings {
  const { profile, wallet, identity } = clientFiles(party);
  return {
    channel: CHANNEL,
    chaincode: CHAINCODE,
    asLocalhost: false,
    profile: resolve(dir, profile),
    wallet: resolve(dir, wallet),
    identity,
  };
}

/** Founds the network or starts what is stopped of it, and brings the chaincode up to date. Up means that a transaction committed. */
export async function networkUp(
  options: UpOptions,
): Promise<{ consensus: Consensus; basePort: number; chaincode: Definition }> {
  const { dir, programs, detached, onStep, project = chaincodeProject(mspIdOf('tso')) } = options;
  const facts = factsFor(options);
  const layout = layoutOf(dir, facts.consensus, facts.basePort);
  const processes = new Processes(layout.root);
  await requireFreePorts(
    nodesOf(layout).filter(({ name }) => !processes.find(name)),
    readNetworkFacts(dir) === null,
  );
  writeNetworkFacts(dir, facts);
  const unlock = holdLock(join(layout.root, 'up.lock'), `another "afrr fabric up" is at work in ${dir}`);

  const started: string[] = [];
  const ensureRunning = async (launches: (readonly [name: string, launch: Launch])[]): Promise<void> => {
    for (const [name, launch] of launches) {
      if (processes.find(name)?.tag === (launch.tag ?? '')) continue;
      await processes.stop(name);
      started.push(name);
      await processes.start(name, launch, detached);
    }
    await Promise.all(
      nodesOf(layout)
        .filter(({ name }) => started.includes(name))
        .map((node) => listening(node, processes)),
    );
  };
  try {
    onStep(`Fabric ${programs.version}: keys and configuration`);
    await foundNetwork(layout, programs);
    writeNodeConfigurations(layout, programs);

    onStep(
      `Starting ${layout.orderers.length} ${facts.consensus === 'bft' ? 'SmartBFT' : 'Raft'} orderers and ${layout.peers.length} peers`,
    );
    const launch = (program: string, cwd: string, ...args: string[]): Launch => ({
      file: join(programs.dir, program),
      args,
      cwd,
      variables: { FABRIC_CFG_PATH: cwd, FABRIC_LOGGING_SPEC: 'warn:orderer.consensus=info' },
    });
    const services = prepareServices(layout, project);
    await ensureRunning([
      ...layout.orderers.map(({ name, nodeDir }) => [name, launch('orderer', nodeDir, 'start')] as const),
      ...layout.peers.map(({ name, nodeDir }) => [`peer-${name}`, launch('peer', nodeDir, 'node', 'start')] as const),
      ...services.map((service) => [`chaincode-${service.peer.name}`, service.launch] as const),
    ]);

    onStep(`Joining channel ${CHANNEL}`);
    await joinChannel(layout, programs);
    const seen = await Promise.all(
      layout.peers.map((peer) => retry(() => committedDefinition(programs, peer), STEP_TIMEOUT_MS)),
    );
    // A peer that was stopped may be behind.
    const current = seen.reduce((latest, other) => ((other?.sequence ?? 0) > (latest?.sequence ?? 0) ? other : latest));
    const version = labelOf(project);
    const definition = current?.version === version ? current : { version, sequence: (current?.sequence ?? 0) + 1 };
    if (definition !== current)
      onStep(`${current ? 'Upgrading the chaincode to' : 'Deploying the chaincode'} ${version}`);
    await deploy(layout, programs, services, definition);

    onStep('Waiting for a transaction to commit');
    for (const { name } of layout.peers) await probe(localSettings(dir, name));
    return { consensus: facts.consensus, basePort: facts.basePort, chaincode: definition };
  } catch (error) {
    await Promise.all(started.map((name) => processes.stop(name)));
    throw error;
  } finally {
    unlock();
  }
}

/** Stops the network's processes and keeps its data. Resolves with their names. */
export async function networkDown(dir: string): Promise<string[]> {
  requireNetworkFacts(dir);
  const processes = new Processes(networkRoot(dir));
  const running = processes.running();
  await Promise.all(running.map((name) => processes.stop(name)));
  return running;
}

function factsFor({ dir, programs, consensus, basePort }: UpOptions): NetworkFacts {
  const fresh = {
    version: 1,
    consensus: consensus ?? 'raft',
    basePort: basePort ?? DEFAULT_BASE_PORT,
    fabricVersion: programs.version,
  } as const;
  const facts = readNetworkFacts(dir) ?? fresh;
  if ((consensus ?? facts.consensus) !== facts.consensus || (basePort ?? facts.basePort) !== facts.basePort) {
    throw new InputError(
      `the network in ${dir} was founded with ${facts.consensus} on ports from ${facts.basePort}; leave those flags out, or use another --dir`,
    );
  }
  if (!isFabric3(programs) && (facts.consensus === 'bft' || facts.fabricVersion.startsWith('3.'))) {
    const need = facts.consensus === 'bft' ? 'BFT needs Fabric 3' : 'this network was founded with Fabric 3';
    throw new InputError(
      `${need}, and ${programs.dir} holds ${programs.version}. Get it with "afrr fabric install", and unset AFRR_FABRIC_BIN if it is set`,
    );
  }
  return facts;
}

async function requireFreePorts(nodes: readonly Node[], isNew: boolean): Promise<void> {
  for (const { name, ports } of nodes) {
    for (const port of ports) {
      if (await isFree(port)) continue;
      throw new InputError(
        `port ${port}, which ${name} needs, is taken; stop what uses it${isNew ? ', or choose others with --base-port' : ''}`,
      );
    }
  }
}

async function listening({ name, ports }: Node, processes: Processes): Promise<void> {
  const isUp = async (): Promise<boolean> => {
    if (processes.find(name)) return !(await Promise.all(ports.map(isListening))).includes(false);
    const lines = readFileSync(processes.logPath(name), 'utf8').trim().split('\n').slice(-200);
    const cause = lines.findLast((line) => /panic|fatal|erro/i.test(line) && !/^\s/.test(line)) ?? lines.at(-1);
    throw new Error(`${name} ended at its start: ${cause?.slice(0, 400)} (see ${processes.logPath(name)})`);
  };
  await waitUntil(isUp, STEP_TIMEOUT_MS, `${name} to listen`, 200);
}

/** A refusal will do: only the TSO is in the register at first, and it shows that the endorsers were found. */
async function probe(settings: FabricSettings): Promise<void> {
  const ledger = new FabricLedger(settings);
  try {
    await retry(
      () => ledger.probe().catch((error) => (error instanceof Refusal ? undefined : Promise.reject(error))),
      STEP_TIMEOUT_MS,
    );
  } finally {
    ledger.close();
  }
}
