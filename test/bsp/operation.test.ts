import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { judgedIsps } from '../../src/audit/isp-summary.js';
import { embeddedSource } from '../../src/audit/verify/source.js';
import { withReplayed } from '../../src/audit/verify/verify-ledger.js';
import { isPasswordOf } from '../../src/bsp/access/passwords.js';
import { PastSessions } from '../../src/bsp/pool/past-sessions.js';
import { readManifest } from '../../src/deployment/backup.js';
import { loadConfig } from '../../src/deployment/config.js';
import { withGatewayStore, withRegistry } from '../../src/deployment/registry.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { activated, lastVerdicts } from '../helpers/activated.js';
import { verifyLedgerFile } from '../helpers/audit.js';
import { ROOT, tempDir } from '../helpers/basics.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

test('a full disk stops new bids, not control, and corrupts nothing', async () => {
  const rig = await activated();
  const { database } = rig.gateway.balancer.deps;
  database.run('CREATE TABLE ballast (bytes BLOB)');
  database.all(`PRAGMA max_page_count = ${database.get('PRAGMA page_count').page_count}`);
  expect(() => {
    for (;;) database.run('INSERT INTO ballast VALUES (zeroblob(3000))');
  }).toThrow(/full/);
  await rig.run(3 * MINUTE);
  const bids = (await rig.records('bid')).length;
  rig.wantedW = 0;
  await rig.run(3 * MINUTE);
  expect((await rig.api('/api/status')).body.alarms[0]).toMatchObject({
    id: 'storage',
    what: expect.stringMatching(/full/),
  });
  expect(await rig.records('bid')).toHaveLength(bids);
  expect(rig.fleet.report().drawW).toBeLessThan(50_000);

  database.all('PRAGMA max_page_count = 1000000');
  rig.wantedW = 8_000;
  await rig.run(5 * MINUTE);
  await rig.run(6 * MINUTE);
  expect(await lastVerdicts(rig)).toEqual(['passed', 'passed']);
  expect(database.get('PRAGMA integrity_check').integrity_check).toBe('ok');
  expect(rig.gateway.outbox.status().refused).toBe(0);
});

test('samples and ended transactions go after keepDays', async () => {
  const rig = await Rig.start({ gateway: { keepDays: 1 } });
  rig.startFleet([visit({ leavesMs: START_MS + MINUTE })]);
  await rig.run(2 * MINUTE);
  await rig.fleet.stop();
  const kept = async () => [
    (await rig.api(`/api/samples?fromMs=${START_MS}&untilMs=${START_MS + MINUTE}`)).body.samples.length,
    ...['transactions', 'ended_sessions'].map((table) =>
      withGatewayStore(rig.dir, (database) => database.all(`SELECT * FROM ${table}`).length),
    ),
  ];
  expect(await kept()).toEqual([14, 1, 1]);
  await rig.stopGateway();
  await rig.run(25 * HOUR);
  await rig.startGateway();
  await rig.run(MINUTE);
  expect(await kept()).toEqual([0, 0, 1]);
});

test('the session of a charger that never returns ends after its departure, and no sooner', async () => {
  const rig = await Rig.start({ rulebook: { ...RULEBOOKS.lab, sampleMs: 60_000, windowMs: 60_000 } });
  rig.startFleet([1, 3].map((hours) => visit({ leavesMs: START_MS + hours * HOUR })));
  await rig.run(2 * MINUTE);
  await rig.fleet.stop();
  await waitUntil(() => ![...rig.gateway.balancer.deps.pool.chargers.values()].some((c) => c.protocol), 5_000, 'both');
  const endedAfter = async (minutes) => {
    await rig.run(minutes * MINUTE);
    return (await rig.records('bill')).length;
  };
  expect([await endedAfter(110), await endedAfter(20), await endedAfter(60)]).toEqual([0, 1, 2]);
  expect(rig.gateway.balancer.lastMeasurement.poolW).toBe(0);
});

test.each([
  [1, { wishedWh: 40_000, takenWh: null, leftMs: 1_768_500_200_000, floorW: 4_074, fullW: 10_858 }],
  [2, { wishedWh: 25_000, takenWh: expect.closeTo(180, -2), isStanding: true, wasFull: true }],
  [3, { wishedWh: 25_000, isStanding: false, wasFull: true }],
  [4, { wishedWh: 25_000, isStanding: false, wasFull: true }],
  [5, { wishedWh: 25_000, isStanding: false }],
  [6, { wishedWh: 25_000, isStanding: false }],
  [7, { wishedWh: 25_000, isStanding: false }],
])('what format %i stored opens whole', async (format, pastSession) => {
  const sample = join(ROOT, `test/fixtures/format-${format}`);
  const facts = JSON.parse(readFileSync(join(sample, 'facts.json'), 'utf8'));
  const load = (name, dir) => {
    for (const suffix of ['', '-wal', '-shm']) rmSync(join(dir, `${name}.db${suffix}`), { force: true });
    new Sqlite(join(dir, `${name}.db`)).exec(readFileSync(join(sample, `${name}.sql`), 'utf8'));
    return join(dir, `${name}.db`);
  };
  expect(loadConfig(sample).bsp).toBe('bsp1');
  const ledger = load('ledger', tempDir());
  expect(await verifyLedgerFile(ledger)).toMatchObject({ ok: true, head: facts.head });
  expect(await withReplayed(embeddedSource(ledger), judgedIsps)).toMatchObject(facts.isps);

  if (format >= 5) {
    const resumed = await verifyLedgerFile(ledger, { statePath: load('verified', tempDir()) });
    expect(resumed).toMatchObject({ ok: true, head: facts.head, entriesBefore: facts.entriesVerified });
    expect(readManifest(sample).named).toEqual([{ path: 'prices.csv', copy: '1-prices.csv' }]);
  }

  // The sample holds no key, so its gateway and TSO run with new ones.
  const rig = await Rig.start();
  await rig.stopGateway();
  await rig.run(facts.nowMs - START_MS);
  for (const name of ['gateway', 'tso']) load(name, rig.dir);
  await rig.startGateway();
  await rig.startTso();
  rig.operatorToken = facts.operatorToken;
  expect((await rig.connector(facts.charger.id)).session).toMatchObject({
    wish: facts.wish,
    lossWh: expect.any(Number),
  });
  expect((await rig.api(`/api/chargers/${facts.charger.id}`)).body.shown).toMatchObject({
    followsLimits: true,
    resumesAfterPause: format < 3 ? null : true,
    pauseEndsTransaction: false,
  });
  expect((await rig.api(`/api/chargers/${facts.charger.id}`)).body).toMatchObject({
    car: facts.car ?? null,
    ...(facts.standingWish && { standingWish: facts.standingWish }),
  });
  for (const [path, answer] of Object.entries(facts.answers ?? {}))
    expect((await rig.api(path)).body).toMatchObject(answer);
  expect(withGatewayStore(rig.dir, (database) => new PastSessions(database).all())).toMatchObject([pastSession]);
  expect((await rig.api('/api/alarms')).body.alarms).toEqual(expect.arrayContaining(facts.alarms ?? []));
  expect((await rig.api('/api/bids')).body.bids).toMatchObject(facts.bids);
  expect((await rig.api('/api/tso', { token: facts.tsoToken })).body.bids.length).toBeGreaterThan(0);
  expect((await rig.api('/api/samples')).body.samples.length).toBeGreaterThan(50);
  expect(
    withRegistry(rig.dir, (registry) =>
      isPasswordOf(registry.require(facts.charger.id), Buffer.from(facts.charger.password)),
    ),
  ).toBe(true);
});
