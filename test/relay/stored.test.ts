import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { embeddedSource } from '../../src/audit/verify/source.js';
import { withReplayed } from '../../src/audit/verify/verify-ledger.js';
import { isPasswordOf } from '../../src/bsp/access/passwords.js';
import { passwordHashesNow } from '../../src/bsp/ocpp/relay/passwords.js';
import { relayRecordsIn } from '../../src/bsp/ocpp/relay/record.js';
import { PauseProofs } from '../../src/bsp/pool/trials/pause-proofs.js';
import { sessionsEnded } from '../../src/bsp/recording/ended-sessions.js';
import { statementLines } from '../../src/bsp/recording/statements.js';
import { loadConfig } from '../../src/deployment/config.js';
import { withGatewayStore, withRegistry } from '../../src/deployment/registry.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { ROOT, tempDir } from '../helpers/basics.js';
import { Rig, START_MS } from '../helpers/rig.js';

test('what format 10 stored for relayed chargers opens whole', async () => {
  const sample = join(ROOT, 'test/fixtures/format-10');
  const facts = JSON.parse(readFileSync(join(sample, 'facts.json'), 'utf8'));
  const { charger, shortPassword } = facts;
  const load = (name, dir) => {
    for (const suffix of ['', '-wal', '-shm']) rmSync(join(dir, `${name}.db${suffix}`), { force: true });
    new Sqlite(join(dir, `${name}.db`)).exec(readFileSync(join(sample, `${name}.sql`), 'utf8'));
    return join(dir, `${name}.db`);
  };
  expect(loadConfig(sample).gateway.ocpp.upstream.graceS).toBe(20);

  // The sample holds no key, so its gateway runs with new ones. No charger dials, so no stored address is dialled.
  const rig = await Rig.start();
  await rig.stopGateway();
  await rig.run(facts.nowMs - START_MS);
  load('gateway', rig.dir);
  await rig.startGateway();
  rig.operatorToken = facts.operatorToken;
  expect((await rig.api(`/api/chargers/${charger.id}`)).body).toMatchObject({
    upstream: charger.upstream,
    relayed: true,
    upstreamChangeWaits: false,
    connectors: [{ session: { wish: facts.wish } }],
  });
  expect((await rig.api('/api/alarms')).body.alarms).toContainEqual(expect.objectContaining(facts.alarm));

  expect(withGatewayStore(rig.dir, (database) => new PauseProofs(database).has(facts.provenModel))).toBe(true);

  const record = withGatewayStore(rig.dir, (database) => relayRecordsIn(database).get(charger.id));
  expect(record).toMatchObject(facts.relay);
  withRegistry(rig.dir, (registry) => {
    const registered = registry.require(charger.id);
    const passwordHashes = passwordHashesNow(registered, record.passwords);
    expect(isPasswordOf({ ...registered, passwordHashes }, Buffer.from(charger.followedPassword))).toBe(true);
    expect(isPasswordOf(registry.require(shortPassword.id), Buffer.from(shortPassword.password))).toBe(true);
    expect(() => registry.change(shortPassword.id, { upstream: null })).toThrow(/too short/);
  });

  const ended = withGatewayStore(rig.dir, (database) => sessionsEnded(database, 0, facts.nowMs, charger.id));
  await withReplayed(embeddedSource(load('ledger', tempDir())), async (ledger, verified) => {
    expect(verified.head).toBe(facts.head);
    const [{ energyWh, rewardCents }] = facts.ended.sessions;
    expect(await statementLines(ledger, 'bsp1', ended)).toMatchObject([
      { bill: { energyWh, isBilledElsewhere: true, driverCents: 0 }, rewardCents },
    ]);
  });
});
