import { createHash } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fabricProtos from 'fabric-protos';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RECORD_KINDS } from '../../chaincode/contract/core/records.js';
import { chaincodeProject } from '../../fabric-network/chaincode-package.js';
import { layoutOf } from '../../fabric-network/layout.js';
import { networkDown } from '../../fabric-network/network.js';
import { decodeBlock } from '../../src/ledger/fabric/blocks.js';
import { recordsOf } from '../../src/ledger/ledger.js';
import { retry } from '../../src/runtime/wait.js';
import { scenarios } from '../contract/scenarios.js';
import { verifyBlocks } from '../helpers/audit.js';
import { collect, ROOT, tempDir } from '../helpers/basics.js';
import { afrr, run } from '../helpers/cli.js';
import { allEvents, describeOnFabric, programs, startNetwork } from '../helpers/fabric.js';
import { embeddedParties, Market } from '../helpers/market.js';

/** The order of `logs` is that of arrival, which one scenario leaves to chance. Identities are each ledger's own. */
async function allRecords(ledger) {
  const records = [];
  for (const kind of RECORD_KINDS) records.push(...(await collect(recordsOf(ledger, kind))));
  return records.map((record) => ({
    ...record,
    logs: record.logs.toSorted(),
    ...(record.change?.type === 'party' && { change: record.change.after.name }),
  }));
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

  test('the blocks replay without the invalid transactions, and any tampering shows', async () => {
    const { common } = fabricProtos;
    const blocks = await collect(network.ledgers.auditor.blocks());
    const verify = (list, options) => verifyBlocks(list.values(), options);
    const sound = await verify(blocks);
    expect(sound).toMatchObject({ ok: true, entries: blocks.length, tso: 'TsoMSP' });

    const at = (validation) =>
      blocks.findIndex((bytes) =>
        decodeBlock(bytes).transactions.some((one) => one.validation === validation && one.args[0] === 'logPrices'),
      );
    const [valid, invalid] = [at('VALID'), at('ENDORSEMENT_POLICY_FAILURE')];
    const edited = (index, edit) => {
      const block = common.Block.decode(Buffer.from(blocks[index]));
      edit(block);
      return blocks.with(index, Buffer.from(common.Block.encode(block).finish()));
    };
    const changePrice = ({ data: { data } }) => {
      const envelope = data.find((bytes) => bytes.includes('"upCentsPerMWh":1'));
      envelope.write('9', envelope.indexOf('"upCentsPerMWh":1') + 16);
    };
    const rehashed = (block) => {
      changePrice(block);
      block.header.data_hash = createHash('sha256').update(Buffer.concat(block.data.data)).digest();
    };
    for (const [list, fault] of [
      [edited(valid, changePrice), `block ${valid}: its content does not match`],
      [edited(valid, rehashed), `block ${valid}: it lacks the orderers' signatures`],
      [
        edited(valid, ({ metadata }) => metadata.metadata[2].fill(11)),
        'marked MVCC_READ_CONFLICT, but nothing is wrong',
      ],
      [edited(invalid, ({ metadata }) => metadata.metadata[2].fill(0)), 'marked valid, but it lacks the endorsements'],
      [blocks.toSpliced(20, 1), 'block 20: found block 21'],
      [blocks.toSpliced(20, 2, blocks[21], blocks[20]), 'block 20: found block 21'],
    ])
      expect((await verify(list)).fault).toContain(fault);
    expect((await verify(blocks.slice(0, 30), { earlierHead: sound.head })).fault).toMatch(/shortened/);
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
      'contract/1-parties/register.js',
      project.get('contract/1-parties/register.js').toString().replace('not a registered BSP', 'upgraded'),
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
