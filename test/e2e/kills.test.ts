import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { RPCClient } from 'ocpp-rpc';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { collect } from '../../src/audit/search.js';
import { initialise } from '../../src/deployment/init.js';
import { withLedger } from '../../src/deployment/party.js';
import { registerSimulatedChargers, withGatewayStore } from '../../src/deployment/registry.js';
import { enrolSimulatedWitness } from '../../src/deployment/simulated-witness.js';
import { LedgerFile } from '../../src/ledger/embedded/ledger-file.js';
import { recordsOf } from '../../src/ledger/ledger.js';
import { signStatement } from '../../src/market/witness-messages.js';
import { between, seededRandom, systemSecrets } from '../../src/runtime/random.js';
import { waitUntil } from '../../src/runtime/wait.js';
import { verifyLedgerFile } from '../helpers/audit.js';
import { tempDir } from '../helpers/basics.js';
import { startBsp } from '../helpers/cli.js';
import { blankSites } from '../helpers/rig.js';

const KILLS = 50;

test('fifty SIGKILLs at random moments lose nothing that was acknowledged', async () => {
  const dir = tempDir();
  // So brief that the kills fall among samples, windows and submissions.
  const { config } = await initialise({
    dir,
    rulebook: { ...RULEBOOKS.lab, sampleMs: 50, windowMs: 100, ispMs: 9_000 },
    secrets: systemSecrets,
  });
  const witness = await enrolSimulatedWitness(dir, config, systemSecrets, Date.now());
  const [{ id, password, driverToken }] = registerSimulatedChargers(dir, blankSites(1), systemSecrets);
  const random = seededRandom(1, 'kills');
  const acknowledged = { transactions: [], statements: [] };
  let [count, wishedFor] = [0, null];

  async function write({ ocppUrl, httpUrl }) {
    const send = async (method, path, token, body) => {
      const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
      expect((await fetch(httpUrl + path, { method, headers, body: JSON.stringify(body) })).status).toBe(200);
    };
    const charger = new RPCClient({
      endpoint: ocppUrl,
      identity: id,
      password,
      protocols: ['ocpp1.6'],
      reconnect: false,
    });
    await charger.connect();
    for (;;) {
      const start = { connectorId: 1, idTag: 'TAG', meterStart: ++count, timestamp: new Date().toISOString() };
      const { transactionId } = await charger.call('StartTransaction', start);
      acknowledged.transactions.push(transactionId);
      await send('PUT', `/api/chargers/${id}/connectors/1/session`, driverToken, {
        permission: true,
        departureMs: Date.now() + 1e7,
        energyWh: count,
      });
      wishedFor = { transactionId, energyWh: count };
      const events = [{ kind: 'plug-in', pseudonym: systemSecrets(), atMs: Date.now() }];
      await send(
        'POST',
        '/api/witness',
        witness.token,
        signStatement(witness.name, witness.signer, { version: 1, bsp: 'bsp1', type: 'sessions', events }),
      );
      acknowledged.statements.push(events[0].pseudonym);
      await setTimeout(60);
    }
  }

  for (let kill = 0; kill < KILLS; kill++) {
    const bsp = await startBsp(dir);
    const writing = write(bsp).catch((error) => error);
    const before = acknowledged.statements.length;
    await waitUntil(() => acknowledged.statements.length > before, 30_000, 'a first round', 5);
    await setTimeout(between(random, 0, 400));
    bsp.child.kill('SIGKILL');
    await once(bsp.child, 'close');
    expect((await writing).name).not.toBe('AssertionError');
    const sql = `SELECT json ->> '$.wish.energyWh' AS energyWh FROM transactions
      LEFT JOIN documents ON collection = 'sessions' AND key = CAST(serial AS TEXT) WHERE serial = ? AND endedMs IS NULL`;
    const stillOpen = withGatewayStore(dir, (database) => database.get(sql, wishedFor.transactionId));
    if (stillOpen) expect(stillOpen.energyWh).toBe(wishedFor.energyWh);
  }

  const bsp = await startBsp(dir);
  const rows = (sql) => withGatewayStore(dir, (database) => database.all(sql));
  await setTimeout(500);
  await waitUntil(
    () =>
      rows("SELECT 1 FROM outbox WHERE refusal IS NULL UNION SELECT 1 FROM documents WHERE collection = 'statements'")
        .length === 0,
    30_000,
    'the outbox',
    100,
  );
  await bsp.stop();
  expect(new Set(acknowledged.transactions).size).toBe(acknowledged.transactions.length);
  expect(rows('SELECT serial FROM transactions').map(({ serial }) => serial)).toEqual(
    expect.arrayContaining(acknowledged.transactions),
  );
  expect(rows('SELECT refusal FROM outbox')).toEqual([]);
  const carried = new LedgerFile(`${dir}/ledger.db`, 'existing').database
    .all("SELECT argsJson FROM entries WHERE name = 'logWitnesses'")
    .map(({ argsJson }) => argsJson)
    .join();
  expect(acknowledged.statements.filter((pseudonym) => carried.split(pseudonym).length !== 2)).toEqual([]);
  const listed = (kind) =>
    withLedger(dir, 'auditor', async (ledger) => (await collect(recordsOf(ledger, kind))).length);
  expect((await listed('handshake')) - (await listed('unshake'))).toBeLessThanOrEqual(1);
  expect((await verifyLedgerFile(`${dir}/ledger.db`)).ok).toBe(true);
});
