import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { localSettings } from '../../fabric-network/network.js';
import { isFabric3 } from '../../fabric-network/programs.js';
import { heightOf, transactionsIn } from '../../src/ledger/fabric/blocks.js';
import { FabricConnection } from '../../src/ledger/fabric/connection.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { verifyBlocks } from '../helpers/audit.js';
import { describeOnFabric, programs, startNetwork } from '../helpers/fabric.js';
import { MINUTE, Rig, visit } from '../helpers/rig.js';

async function activatedPool(consensus) {
  const network = await startNetwork(consensus);
  onTestFinished(() => network.remove());
  const rig = await Rig.start({ dir: network.dir, ledger: 'fabric' });
  await rig.startTso();
  rig.startFleet(Array.from({ length: 8 }, () => visit()));
  await rig.run(3 * MINUTE);
  rig.wantedW = 10_000;
  await rig.run(MINUTE);
  return { network, rig };
}

const backlog = (rig) => rig.gateway.outbox.status().pending + rig.tso.outbox.status().pending;
const written = (rig) => waitUntil(() => backlog(rig) === 0, 180_000, 'the outboxes to empty', 100);

async function expectControl(rig, wantedW) {
  rig.wantedW = wantedW;
  await rig.runWithoutLedger(MINUTE);
  expect(Math.abs(rig.answers.at(-1).measurement.deltaW - wantedW)).toBeLessThan(1_000);
}

/** Kills a node while transactions are in flight. */
async function kill({ network, rig }, name) {
  await rig.runWithoutLedger(MINUTE);
  expect(backlog(rig)).toBeGreaterThan(0);
  network.processes.signal(name, 'SIGKILL');
}

async function expectEveryRecordOnce({ network, rig }) {
  await written(rig);
  expect([rig.gateway.outbox.status().refused, rig.tso.outbox.status().refused]).toEqual([0, 0]);
  const added = [rig.gateway, rig.tso].map(
    ({ outbox }) => outbox.deps.database.get("SELECT seq FROM sqlite_sequence WHERE name = 'outbox'").seq,
  );

  const connection = await FabricConnection.open(localSettings(network.dir, 'tso'));
  onTestFinished(() => connection.close());
  const idsBy = { Bsp1MSP: [], TsoMSP: [] };
  const height = heightOf(await connection.evaluate('qscc', 'GetChainInfo', ['afrr']));
  for (let number = 0; number < height; number++) {
    const block = await connection.evaluate('qscc', 'GetBlockByNumber', ['afrr', String(number)]);
    for (const { mspId, args } of transactionsIn(block, 'afrr'))
      if (/^(log|close|setTariff)/.test(args[0])) idsBy[mspId].push(args[1]);
  }
  expect(Object.values(idsBy).map((ids) => [ids.length, new Set(ids).size])).toEqual(
    added.map((count) => [count, count]),
  );

  const verdicts = (await rig.records('verification')).filter(({ final }) => final);
  expect(verdicts.length).toBeGreaterThanOrEqual(3);
  expect(verdicts.filter(({ verdict, logEvidence }) => verdict !== 'passed' || logEvidence !== 'matched')).toEqual([]);
  expect(await verifyBlocks(network.ledgers.auditor.blocks())).toMatchObject({ ok: true });
}

describeOnFabric('outages in mid-activation', () => {
  test('a peer and then the Raft leader stop: control goes on, and every record arrives exactly once', async () => {
    const pool = await activatedPool('raft');
    const { network, rig } = pool;
    await kill(pool, 'peer-tso');
    await expectControl(rig, 15_000);
    await waitUntil(() => rig.gateway.outbox.status().fault !== null, 120_000, 'the gateway to notice', 100);
    expect(backlog(rig)).toBeGreaterThan(5);
    await network.up();
    await written(rig);

    await kill(pool, 'peer-bsp1');
    await expectControl(rig, 12_000);
    await network.up();
    await written(rig);

    const changes = [
      ...readFileSync(network.processes.logPath('orderer1'), 'utf8').matchAll(/Raft leader changed: \d+ -> ([1-9])/g),
    ];
    await kill(pool, `orderer${changes.at(-1)[1]}`);
    await expectControl(rig, 5_000);
    await written(rig);
    await network.up();
    await rig.run(MINUTE);
    await expectEveryRecordOnce(pool);
  });

  test('under BFT the network goes on with its first leader, one of four orderers, stopped', async ({ skip }) => {
    skip(!isFabric3(programs), 'BFT needs Fabric 3');
    const pool = await activatedPool('bft');
    await kill(pool, 'orderer1');
    await expectControl(pool.rig, 15_000);
    await expectEveryRecordOnce(pool);
    expect(pool.network.processes.find('orderer1')).toBeUndefined();
  });
});
