import { join, resolve } from 'node:path';

export const CHANNEL = 'afrr';
export const CHAINCODE = 'afrr';
export const CONSENSUS_KINDS = ['raft', 'bft'] as const;
export type Consensus = (typeof CONSENSUS_KINDS)[number];

/** The organisations, each with the role that the TSO's register gives it. */
export const PARTY_ROLES = { tso: 'tso', bsp1: 'bsp', bsp2: 'bsp', dso: 'dso', auditor: 'auditor' } as const;
export type PartyName = keyof typeof PARTY_ROLES;

export const DEFAULT_BASE_PORT = 7050;
/** Two for each of four orderers and five peers. */
export const PORT_COUNT = 18;

/** An organisation with its one node. */
export interface Organisation<Name extends string = string> {
  readonly name: Name;
  readonly mspId: string;
  readonly port: number;
  /** An orderer's admin port, or the port of a peer's chaincode service. */
  readonly sidePort: number;
  /** Configuration and ledger. */
  readonly nodeDir: string;
  readonly mspDir: string;
  readonly nodeMspDir: string;
  readonly tls: { readonly cert: string; readonly key: string; readonly ca: string };
  userMspDir(user: 'Admin' | 'User1'): string;
}

/** Where everything of a local network is. */
export interface Layout {
  readonly root: string;
  readonly consensus: Consensus;
  readonly orderers: readonly Organisation[];
  readonly peers: readonly Organisation<PartyName>[];
}

export function mspIdOf(name: string): string {
  return `${name.charAt(0).toUpperCase()}${name.slice(1)}MSP`;
}

export function networkRoot(dir: string): string {
  return resolve(dir, 'fabric');
}

/** A party's files, relative to the data folder. */
export function clientFiles(party: PartyName): { profile: string; wallet: string; identity: string } {
  return { profile: `fabric/clients/${party}/profile.json`, wallet: `fabric/clients/${party}/wallet`, identity: party };
}

export function layoutOf(dir: string, consensus: Consensus, basePort: number): Layout {
  const root = networkRoot(dir);
  const organisation = <Name extends string>(
    kind: 'orderer' | 'peer',
    name: Name,
    port: number,
  ): Organisation<Name> => {
    const home = join(root, 'crypto', `${kind}Organizations`, name);
    const node = join(home, `${kind}s`, `node.${name}`);
    return {
      name,
      mspId: mspIdOf(name),
      port,
      sidePort: port + 1,
      nodeDir: join(root, 'nodes', name),
      mspDir: join(home, 'msp'),
      nodeMspDir: join(node, 'msp'),
      tls: { cert: join(node, 'tls/server.crt'), key: join(node, 'tls/server.key'), ca: join(node, 'tls/ca.crt') },
      userMspDir: (user) => join(home, 'users', `${user}@${name}`, 'msp'),
    };
  };
  const ordererNumbers = consensus === 'bft' ? [1, 2, 3, 4] : [1, 2, 3];
  return {
    root,
    consensus,
    orderers: ordererNumbers.map((n) => organisation('orderer', `orderer${n}`, basePort + 2 * (n - 1))),
    peers: (Object.keys(PARTY_ROLES) as PartyName[]).map((name, i) => organisation('peer', name, basePort + 8 + 2 * i)),
  };
}
