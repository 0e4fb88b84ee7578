import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { extract } from 'tar';
import { expect, onTestFinished, test } from 'vitest';
import { serviceCommand } from '../../fabric-network/chaincode-package.js';
import { PARTY_ROLES } from '../../fabric-network/layout.js';
import { freeBasePort, isListening } from '../../fabric-network/ports.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { Market } from '../helpers/market.js';
import { MockPeer } from '../helpers/mock-peer.js';
import { scenarios } from './scenarios.js';

async function packaged(...flags) {
  const dir = tempDir();
  const { packages } = (await afrr('fabric', 'package', '--out', join(dir, 'out'), '--json', ...flags)).json();
  const unpack = async ({ file }) => {
    const cwd = tempDir();
    await extract({ file, cwd });
    await extract({ file: join(cwd, 'code.tar.gz'), cwd });
    return { cwd, json: (name) => JSON.parse(readFileSync(join(cwd, name), 'utf8')) };
  };
  return { packages, node: await unpack(packages[0]), service: await unpack(packages[1]) };
}

test('the same flags give the same package ids, so that all organisations approve the same code', async () => {
  const [one, again, other] = await Promise.all([
    packaged(),
    packaged(),
    packaged('--tso-msp', 'Other', '--address', 'cc.example:7000'),
  ]);
  const idsOf = ({ packages }) => packages.map(({ packageId }) => packageId);
  expect(idsOf(again)).toEqual(idsOf(one));
  expect(idsOf(other)[0]).not.toBe(idsOf(one)[0]);
  expect([one.node.json('metadata.json').type, one.service.json('metadata.json').type]).toEqual(['node', 'ccaas']);
  expect(other.service.json('connection.json').address).toBe('cc.example:7000');
});

test('the packaged chaincode, under the real shim server, passes the conformance suite over gRPC', async () => {
  const { packages, node } = await packaged('--tso-msp', 'tso-of-this-test');
  const port = await freeBasePort(Math.random);
  const { args, variables } = serviceCommand(join(node.cwd, 'src'), `127.0.0.1:${port}`, packages[0].packageId);
  const server = spawn(process.execPath, args, { env: { ...process.env, ...variables }, stdio: 'ignore' });
  onTestFinished(() => void server.kill('SIGKILL'));
  await waitUntil(() => isListening(port), 30_000, 'the chaincode to listen', 100);
  const mock = await MockPeer.connect(`127.0.0.1:${port}`);
  onTestFinished(() => mock.close());
  expect(mock.packageId).toBe(packages[0].packageId);

  const each = (make) =>
    Object.fromEntries(Object.keys(PARTY_ROLES).map((name) => [name, make(`${name}-of-this-test`)]));
  const market = new Market({ ledgers: each((mspId) => mock.ledgerOf(mspId)), identities: each(String) });
  for (const scenario of Object.values(scenarios)) await scenario(market);
  expect(mock.events.flatMap(({ records }) => records)).toContainEqual(expect.stringMatching(/^record\/settlement\//));
  const early = { id: 'x', name: 'logSessions', argsJson: '{}', afterId: 'unseen' };
  await expect(market.ledgers.bsp1.submit(early)).rejects.toMatchObject({
    name: 'Error',
    message: expect.stringMatching(/not yet seen/),
  });
});
