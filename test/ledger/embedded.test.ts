import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { replayVersion1 } from '../../chaincode/v1/contract.js';
import { exportLedger } from '../../src/audit/verify/export.js';
import { embeddedSource } from '../../src/audit/verify/source.js';
import { RecordWatch } from '../../src/audit/watch.js';
import { EmbeddedLedger } from '../../src/ledger/embedded/embedded-ledger.js';
import { sealEntry } from '../../src/ledger/embedded/entry.js';
import { LedgerFile } from '../../src/ledger/embedded/ledger-file.js';
import { Simulation } from '../../src/ledger/embedded/simulation.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { expectUpgradedOutcome, UPGRADE_RULES, upgradeSteps } from '../contract/upgrade-steps.js';
import { verifyExport, verifyLedgerFile } from '../helpers/audit.js';
import { newSigner, tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { embeddedParties, Market } from '../helpers/market.js';

async function settledLedger() {
  const dir = tempDir();
  const parties = embeddedParties(dir);
  const market = await Market.registered(parties);
  await market.newDay();
  const logs = await market.plainActivation({ deliveredW: 0 });
  await logs.byBsp();
  await logs.byTso();
  await market.prices(0, 100_000, null);
  return { dir, market, ...parties };
}

test('a transaction does not read its own writes, and is out of date once a key that it read has changed', async () => {
  const file = new LedgerFile('', 'create');
  const simulation = new Simulation(file);
  await simulation.put('key', '1');
  expect(await simulation.get('key')).toBeUndefined();
  expect(simulation.isCurrent()).toBe(true);
  file.write(1, new Map([['key', '2']]));
  expect(simulation.isCurrent()).toBe(false);
});

test('of two writes that meet, the second runs again on what the first has left', async () => {
  const market = await Market.registered(embeddedParties(tempDir()));
  const plug = () => market.events([['handshake', 'car', 0]]);
  const results = await Promise.allSettled([plug(), plug()]);
  expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});

test('a ledger of version 1 is written on under version 2, and verifies whole', async () => {
  const parties = embeddedParties(tempDir());
  const file = new LedgerFile(parties.path, 'existing');
  const asVersion1 = (name) => ({
    async submit(submission) {
      const [ledger, state] = [parties.ledgers[name], new Simulation(file)];
      await replayVersion1(
        ledger.invocation(state, submission.id),
        submission.name,
        submission.id,
        submission.argsJson,
      );
      expect(ledger.commit(state, submission)).toBe(true);
      return {};
    },
  });
  const old = Object.fromEntries(Object.keys(parties.ledgers).map((name) => [name, asVersion1(name)]));
  const market = await Market.witnessed({ ...parties, ledgers: old }, UPGRADE_RULES);
  const steps = upgradeSteps(market);
  for (const step of steps.splice(0, 19)) await step();
  market.ledgers = parties.ledgers;
  for (const step of steps) await step();
  await expectUpgradedOutcome(market);
  const { code, stdout } = await afrr('audit', 'verify', '--dir', dirname(parties.path));
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/is sound.*2 ISPs were judged by version 1.*faulty:\n {2}2026-01-0.* bsp1\n/s),
  ]);
});

test('a file from a later release, and one that is no ledger, are refused by name', () => {
  const dir = tempDir();
  const { path } = embeddedParties(dir);
  new Sqlite(path).exec('PRAGMA user_version = 99');
  expect(() => new EmbeddedLedger(path, newSigner())).toThrow(/format 99.*upgrade/);
  writeFileSync(
    join(dir, 'text.db'),
    'not a database, but long enough to have a header of one hundred bytes'.repeat(3),
  );
  expect(() => new EmbeddedLedger(join(dir, 'text.db'), newSigner())).toThrow(
    /text.db: cannot open the embedded ledger/,
  );
});

describe('the audit exposes', () => {
  test.each([
    [
      'an edited argument',
      "UPDATE entries SET argsJson = replace(argsJson, '-11000', '-6000') WHERE seq = 10",
      /entry 10: its content/,
    ],
    ['a removed entry', 'DELETE FROM entries WHERE seq = 7', /entry 7: found entry 8/],
    [
      'reordered entries',
      'UPDATE entries SET seq = -1 WHERE seq = 2; UPDATE entries SET seq = 2 WHERE seq = 3; UPDATE entries SET seq = 3 WHERE seq = -1',
      /entry 2: it does not follow/,
    ],
    [
      'a false signature',
      'UPDATE entries SET signature = (SELECT signature FROM entries WHERE seq = 1) WHERE seq = 2',
      /entry 2: its signature/,
    ],
    [
      'an edited verdict',
      "UPDATE state SET value = replace(value, 'failed', 'passed')",
      /record\/verification.* differs/,
    ],
    ['an invented record', "INSERT INTO state VALUES ('record/zzz', 1, '{}')", /no entry wrote record\/zzz/],
    ['a removed record', "DELETE FROM state WHERE key LIKE 'record/energy/%'", /record\/energy.* is missing/],
    ['a dropped last entry', 'DELETE FROM entries WHERE seq = (SELECT max(seq) FROM entries)', /no entry wrote/],
  ])('%s', async (_name, sql, fault) => {
    const { path } = await settledLedger();
    expect((await verifyLedgerFile(path)).ok).toBe(true);
    new Sqlite(path).exec(sql);
    expect(await verifyLedgerFile(path)).toMatchObject({ ok: false, fault: expect.stringMatching(fault) });
  });

  test('a well-signed entry that the contract would refuse', async () => {
    const { path, signers } = await settledLedger();
    const file = new LedgerFile(path, 'existing');
    const head = file.head();
    file.append(
      sealEntry(signers.bsp1, {
        seq: head.seq + 1,
        previousHash: head.hash,
        id: 'x',
        name: 'logPrices',
        argsJson: '{}',
        writesHash: '',
        event: '',
      }),
    );
    expect((await verifyLedgerFile(path)).fault).toMatch(/the contract refuses it: logPrices is for tso/);
  });

  test('an export that was edited or cut short', async () => {
    const { dir, path } = await settledLedger();
    const out = join(dir, 'export.jsonl');
    const [entries, { head }] = [await exportLedger(embeddedSource(path), out), await verifyLedgerFile(path)];
    expect(await verifyExport(out)).toMatchObject({ ok: true, head, entries });
    const lines = readFileSync(out, 'utf8').trimEnd().split('\n');
    const faultOf = async (changed) => {
      writeFileSync(out, changed.join('\r\n'));
      return (await verifyExport(out)).fault;
    };
    expect(await faultOf(lines)).toBeNull();
    expect(await faultOf(lines.slice(0, -2))).toMatch(/cut short/);
    expect(await faultOf(lines.toSpliced(-2, 1))).toMatch(/another end/);
    expect(await faultOf(lines.with(5, lines[5].slice(0, 50)))).toMatch(/line 6: it is not an entry/);
    expect(await faultOf(lines.map((line) => line.replace('-11000', '-12000')))).toMatch(/does not match its hash/);
    expect(await faultOf([...lines, lines[3]])).toMatch(/not an entry/);
    expect(await faultOf([...lines.slice(0, -2), JSON.stringify({ entries: entries - 1 })])).toBeNull();
    expect((await verifyExport(out, { earlierHead: head })).fault).toMatch(/shortened/);
    expect((await verifyLedgerFile(path, { earlierHead: JSON.parse(lines[4]).hash })).ok).toBe(true);
    await expect(exportLedger(embeddedSource(path), path)).rejects.toThrow(/is not an export/);
  });
});

test('a watch with a checkpoint file goes on where the last one stopped', async () => {
  const { dir, market } = await settledLedger();
  const kindsSeen = async () => {
    const kinds = [];
    await new RecordWatch(market.ledgers.auditor, join(dir, 'checkpoint.json')).catchUp(({ kind }) => kinds.push(kind));
    return kinds;
  };
  expect(await kindsSeen()).toEqual(expect.arrayContaining(['handshake', 'bid', 'verification', 'settlement']));
  await market.plug('another');
  expect(await kindsSeen()).toEqual(['available', 'handshake']);
});
