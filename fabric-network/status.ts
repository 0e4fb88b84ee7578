import { blockHeight } from './channel.js';
import { layoutOf } from './layout.js';
import { committedDefinition, type Definition } from './lifecycle.js';
import { nodesOf } from './network.js';
import { type NetworkFacts, requireNetworkFacts } from './network-file.js';
import { Processes } from './processes.js';
import type { Programs } from './programs.js';

export interface NodeStatus {
  readonly name: string;
  readonly ports: readonly number[];
  /** Null when it is stopped. */
  readonly pid: number | null;
  /** Of a peer that answers. */
  readonly blocks: number | null;
}

export interface NetworkStatus extends Pick<NetworkFacts, 'consensus'> {
  readonly ok: boolean;
  readonly chaincode: Definition | null;
  readonly nodes: readonly NodeStatus[];
}

export async function networkStatus(dir: string, programs: Programs): Promise<NetworkStatus> {
  const { consensus, basePort } = requireNetworkFacts(dir);
  const layout = layoutOf(dir, consensus, basePort);
  const processes = new Processes(layout.root);
  const runningPeers = layout.peers.filter(({ name }) => processes.find(`peer-${name}`));
  const nodes = await Promise.all(
    nodesOf(layout).map(async (node) => {
      const peer = runningPeers.find(({ name }) => node.name === `peer-${name}`);
      const blocks = peer ? await blockHeight(programs, peer).catch(() => null) : null;
      return { ...node, pid: processes.find(node.name)?.pid ?? null, blocks };
    }),
  );
  const chaincode = runningPeers[0] ? await committedDefinition(programs, runningPeers[0]).catch(() => null) : null;
  const isWell = ({ name, pid, blocks }: NodeStatus): boolean =>
    pid !== null && (blocks !== null || !name.startsWith('peer-'));
  return { ok: chaincode !== null && nodes.every(isWell), consensus, chaincode, nodes };
}
