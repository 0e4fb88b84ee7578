import { retry } from '../src/runtime/wait.js';
import { commandVariables, genesisPath } from './configuration.js';
import { CHANNEL, type Layout, type Organisation } from './layout.js';
import { type Programs, runProgram } from './programs.js';

export const STEP_TIMEOUT_MS = 90_000;

/** Runs Fabric's `peer` command as the organisation's administrator. */
export function asAdmin(programs: Programs, peer: Organisation, args: readonly string[]): Promise<string> {
  return runProgram(programs, 'peer', args, commandVariables(peer, 'Admin'));
}

function osnadmin(programs: Programs, { sidePort, tls }: Organisation, args: readonly string[]): Promise<string> {
  const access = [
    '-o',
    `localhost:${sidePort}`,
    '--ca-file',
    tls.ca,
    '--client-cert',
    tls.cert,
    '--client-key',
    tls.key,
  ];
  return runProgram(programs, 'osnadmin', ['channel', ...args, ...access]);
}

/** Joins the nodes that are not yet on the channel. */
export async function joinChannel(layout: Layout, programs: Programs): Promise<void> {
  const joinOrderer = async (orderer: Organisation): Promise<void> => {
    if ((await osnadmin(programs, orderer, ['list'])).includes(`"name": "${CHANNEL}"`)) return;
    const answer = await osnadmin(programs, orderer, [
      'join',
      '--channelID',
      CHANNEL,
      '--config-block',
      genesisPath(layout),
    ]);
    // osnadmin exits with 0 whatever the orderer answers.
    if (!answer.includes('Status: 201'))
      throw new Error(`${orderer.name} did not join: ${answer.replace(/\s+/g, ' ')}`);
  };
  const joinPeer = async (peer: Organisation): Promise<void> => {
    if ((await asAdmin(programs, peer, ['channel', 'list'])).split('\n').includes(CHANNEL)) return;
    await asAdmin(programs, peer, ['channel', 'join', '--blockpath', genesisPath(layout)]);
  };
  await Promise.all(layout.orderers.map((orderer) => retry(() => joinOrderer(orderer), STEP_TIMEOUT_MS)));
  await Promise.all(layout.peers.map((peer) => retry(() => joinPeer(peer), STEP_TIMEOUT_MS)));
}

export async function blockHeight(programs: Programs, peer: Organisation): Promise<number> {
  return Number(/"height":(\d+)/.exec(await asAdmin(programs, peer, ['channel', 'getinfo', '-c', CHANNEL]))?.[1]);
}
