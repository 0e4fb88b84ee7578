import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RECORD_KINDS } from '../../chaincode/contract/records.js';
import { chaincodeProject } from '../../fabric-network/chaincode-package.js';
import { layoutOf } from '../../fabric-network/layout.js';
import { networkDown } from '../../fabric-network/network.js';
import { recordsOf } from '../../src/ledger/ledger.js';
import { retry } from '../../src/runtime/wait.js';
import { scenarios } from '../contract/scenarios.js';
import { collect, ROOT, tempDir } from '../helpers/basics.js';
import { afrr, run } from '../helpers/cli.js';
import { allEvents, describeOnFabric, programs, startNetwork } from '../helpers/fabric.js';
import { embeddedParties, Market } from '../helpers/market.js';

/** The order of `logs` is that of arrival, which one scenario leaves to chance. */
async function allRecords(ledger) {
  const records = [];
  for (const kind of RECORD_KINDS) records.push(...(await collect(recordsOf(ledger, kind))));
  return records.map((record) => ({ ...record, logs: record.logs.toSorted() }));
}

describeOnFabric('the conformance suite', () => {
  let network;
  let onFabric;
  let embedded;
  beforeAll(async () => {
    const dir = mkdtempSync(join(tmpdir(), 'afrr-test-'));
    embedded = new Market(embeddedParties(dir));
    network = await startNetwork();
    onFabric = new Market(network);
    return () => rmSync(dir, { recursive: true });
  });
  afterAll(() => network?.remove());

  const asOrganisation = (name, script) => {
    const env = { ...process.env, PATH: `${programs.dir}:${process.env.PATH}`, DIR: network.dir };
    return run('sh', ['-c', `. "$DIR/fabric/nodes/${name}/env.sh"; ${script}`], { env });
  };

  for (const [name, scenario] of Object.entries(scenarios)) {
    test(name, async () => {
      await scenario(embedded);
      await scenario(onFabric);
    });
  }

  test('both ledgers hold the same records, and gave events for the same ones', async () => {
    const expected = await allRecords(embedded.ledgers.auditor);
    expect(new Set(expected.map(({ kind }) => kind)).size).toBe(RECORD_KINDS.length);
    expect(await allRecords(network.ledgers.auditor)).toEqual(expected);
    const keysOf = async (ledger) => new Set((await allEvents(ledger)).events.flatMap(({ records }) => records));
    expect(await keysOf(network.ledgers.auditor)).toEqual(await keysOf(embedded.ledgers.auditor));
  });

  test('events go on from a checkpoint', async () => {
    const { checkpoint } = await allEvents(network.ledgers.auditor);
    await onFabric.newDay();
    await onFabric.bid({ by: ['bsp1'] });
    const { events } = await allEvents(network.ledgers.auditor, checkpoint);
    expect(events).toEqual([{ txId: expect.any(String), records: [expect.stringMatching(/^record\/bid\//)] }]);
  });

  test("Fabric's own peer command reads a verdict, as the docs give it", async () => {
    const command = /^peer chaincode query .*$/m.exec(readFileSync(join(ROOT, 'docs/fabric.md'), 'utf8'))[0];
    const { records } = (await asOrganisation('auditor', command)).json();
    expect(records.map(({ verdict }) => verdict)).toEqual(expect.arrayContaining(['passed', 'failed']));
  });

  test('no party writes alone, and none without the TSO', async () => {
    const { orderers, peers } = layoutOf(network.dir, 'raft', network.basePort);
    const invoke = (id, ...endorsers) => {
      const price = { ispStartMs: onFabric.at(0), upCentsPerMWh: 1, downCentsPerMWh: null };
      const targets = peers
        .filter(({ name }) => endorsers.includes(name))
        .map(({ port, tls }) => `--peerAddresses localhost:${port} --tlsRootCertFiles ${tls.ca}`);
      const ordering = `-o localhost:${orderers[0].port} --tls --cafile ${orderers[0].tls.ca} --waitForEvent`;
      const call = JSON.stringify({ Args: ['logPrices', id, JSON.stringify(price)] });
      return asOrganisation(
        'tso',
        `peer chaincode invoke -C afrr -n afrr ${ordering} ${targets.join(' ')} -c '${call}'`,
      );
    };
    expect((await invoke('alone', 'tso')).stderr).toMatch(/ENDORSEMENT_POLICY_FAILURE/);
    expect((await invoke('without', 'bsp1', 'bsp2', 'dso', 'auditor')).stderr).toMatch(/ENDORSEMENT_POLICY_FAILURE/);
    expect((await invoke('together', 'tso', 'dso')).code).toBe(0);
  });

  test("Fabric's own tool takes both packages, and finds the ids that we print", async () => {
    const { packages } = (await afrr('fabric', 'package', '--out', tempDir(), '--json')).json();
    for (const { file, packageId } of packages) {
      expect((await asOrganisation('tso', `peer lifecycle chaincode calculatepackageid ${file}`)).stdout.trim()).toBe(
        packageId,
      );
    }
  });

  test('the records outlive a restart and an upgrade of the chaincode', async () => {
    const before = await allRecords(network.ledgers.auditor);
    expect(await networkDown(network.dir)).toHaveLength(13);
    await expect(network.ledgers.auditor.query('listParties', {})).rejects.toMatchObject({ name: 'LedgerUnreachable' });
    expect((await afrr('fabric', 'status', '--dir', network.dir)).code).toBe(1);
    expect((await network.up()).chaincode.sequence).toBe(1);

    const peerPid = network.processes.find('peer-tso').pid;
    const project = new Map(chaincodeProject('TsoMSP'));
    project.set(
      'contract/register.js',
      project.get('contract/register.js').toString().replace('not a registered BSP', 'upgraded'),
    );
    expect((await network.up({ project })).chaincode.sequence).toBe(2);
    expect(network.processes.find('peer-tso').pid).toBe(peerPid);
    expect(await retry(() => allRecords(network.ledgers.auditor), 10_000)).toEqual(before);
    await retry(() => expect(onFabric.bid({ bsp: 'dso', by: ['tso'] })).rejects.toThrow(/dso is upgraded/), 10_000);
    expect((await afrr('fabric', 'status', '--dir', network.dir, '--json')).json()).toMatchObject({
      ok: true,
      chaincode: { sequence: 2 },
    });
  });
});
