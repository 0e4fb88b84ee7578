import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { judgedIsps } from '../../src/audit/isp-summary.js';
import { Tokens } from '../../src/bsp/access/tokens.js';
import { withGatewayStore } from '../../src/deployment/registry.js';
import { LedgerUnreachable } from '../../src/ledger/ledger.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { activated, alarmIds, lastVerdicts } from '../helpers/activated.js';
import { tempDir } from '../helpers/basics.js';
import { getSecurely, writeCertificate } from '../helpers/certificates.js';
import { afrr, startBsp } from '../helpers/cli.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

const health = (rig) => rig.api('/healthz', { token: '' });

test('a database that is locked while a car unplugs is told of, loses no window, and jams nothing afterwards', async () => {
  const rig = await activated([
    visit({ leavesMs: START_MS + 5.2 * MINUTE, statedDepartureMs: START_MS + 9 * HOUR }),
    visit({ plugInMs: START_MS + 9 * MINUTE }),
  ]);
  const outsider = new Sqlite(join(rig.dir, 'gateway.db'));
  onTestFinished(() => outsider.close());
  outsider.exec('BEGIN IMMEDIATE');
  await rig.runWithoutLedger(90_000);
  expect(await health(rig)).toEqual({ status: 503, body: { error: expect.stringMatching(/stalled:.*windows/) } });
  expect(await alarmIds(rig)).toEqual(expect.arrayContaining(['storage', 'stalled-windows']));
  const wish = { permission: true, departureMs: START_MS + HOUR, energyWh: 1_000 };
  const put = await rig.api(`/api/chargers/${rig.sites[0].id}/connectors/1/session`, { method: 'PUT', body: wish });
  expect(put).toEqual({ status: 503, body: { error: expect.stringMatching(/cannot store.*locked/) } });
  outsider.exec('COMMIT');

  withGatewayStore(rig.dir, (database) => new Tokens(database).revoke(rig.monitorToken));
  expect((await rig.api('/api/status', { token: rig.monitorToken })).status).toBe(401);
  await vi.waitFor(
    async () => {
      await rig.run(2_000);
      expect(rig.gateway.outbox.status()).toEqual({ pending: 0, refused: 0, fault: null });
    },
    { timeout: 20_000, interval: 500 },
  );
  await rig.run(7 * MINUTE);
  expect((await health(rig)).status).toBe(200);
  expect((await rig.connector(rig.sites[7].id)).session).toMatchObject({ wish: { energyWh: 40_000 } });
  expect(await rig.records('bill')).toHaveLength(1);
  const windowsMs = (await rig.records('deltaP')).map(({ atMs }) => atMs - START_MS);
  for (let tMs = 5 * MINUTE; tMs < 6.5 * MINUTE; tMs += 20_000) expect(windowsMs).toContain(tMs);
  expect(await lastVerdicts(rig)).toEqual(['passed', 'passed']);
});

test('the TSO simulator outlasts a lock on its database too, and logs every window', async () => {
  const rig = await activated();
  const outsider = new Sqlite(join(rig.dir, 'tso.db'));
  onTestFinished(() => outsider.close());
  outsider.exec('BEGIN IMMEDIATE');
  await rig.runWithoutLedger(70_000);
  outsider.exec('COMMIT');
  await rig.run(3 * MINUTE);
  await vi.waitFor(() => expect(rig.tso.outbox.status()).toMatchObject({ pending: 0, refused: 0 }), 20_000);
  const isps = await judgedIsps(rig.ledger, { fromMs: START_MS + 5 * MINUTE, untilMs: START_MS + 6 * MINUTE });
  expect(isps).toMatchObject([{ verdict: 'passed', tsoGapWindows: 0, amountCents: expect.any(Number) }]);
});

test('an import of 20,000 chargers leaves a running gateway able to write all the while', async () => {
  const dir = tempDir();
  const { operatorToken } = (await afrr('init', '--dir', dir, '--json')).json();
  const bsp = await startBsp(dir);
  const file = join(dir, 'chargers.csv');
  writeFileSync(file, ['id', ...Array.from({ length: 20_000 }, (_, i) => `CP${i}`)].join('\n'));
  let result;
  void afrr('charger', 'import', file, '--dir', dir, '--json').then((done) => {
    result = done;
  });
  const headers = { authorization: `Bearer ${operatorToken}`, 'content-type': 'application/json' };
  const statuses = [];
  while (!result) {
    const body = JSON.stringify({ id: `own${statuses.length}` });
    statuses.push((await fetch(`${bsp.httpUrl}/api/chargers`, { method: 'POST', headers, body })).status);
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
  expect([result.code, new Set(statuses)]).toEqual([0, new Set([201])]);
  const status = await (await fetch(`${bsp.httpUrl}/api/status`, { headers })).json();
  expect(status).toMatchObject({ storageFault: null, chargers: { registered: 20_000 + statuses.length } });
});

test('an absent TSO or ledger is an alarm, and the gateway is healthy', async () => {
  const rig = await activated();
  await rig.stopTso();
  for (const call of ['submit', 'query'])
    vi.spyOn(rig.gateway.outbox.deps.ledger, call).mockRejectedValue(new LedgerUnreachable('it is away'));
  await rig.run(5 * MINUTE);
  expect(await alarmIds(rig)).toEqual(expect.arrayContaining(['tso', 'ledger']));
  expect((await alarmIds(rig)).filter((id) => id.startsWith('stalled'))).toEqual([]);
  expect(await health(rig)).toEqual({ status: 200, body: { ok: true } });
});

test.each([
  ['samples', ({ balancer }) => [balancer.planner, 'update']],
  ['windows', ({ balancer }) => [balancer.recorder, 'writeWindow']],
  ['bids', ({ balancer }) => [balancer.bidder, 'round']],
  ['notices', ({ board }) => [board.ledger, 'query']],
  ['outbox', ({ outbox }) => [outbox.deps.ledger, 'submit']],
  ['upkeep', ({ balancer }) => [balancer.deps.pool.habits.history, 'forgetOld']],
])('when the job %s fails, the check fails and an alarm names it, until it works again', async (name, partOf) => {
  const rig = await Rig.start();
  const broken = vi.spyOn(...partOf(rig.gateway)).mockImplementation(() => {
    throw new TypeError('nobody foresaw this');
  });
  await rig.startTso();
  rig.startFleet([visit(), visit()]);
  await rig.run(3 * MINUTE);
  expect(await health(rig)).toEqual({ status: 503, body: { error: expect.stringContaining(name) } });
  expect((await rig.api('/api/status')).body.alarms).toContainEqual(
    expect.objectContaining({ id: `stalled-${name}`, what: expect.stringMatching(/nobody foresaw this/) }),
  );
  broken.mockRestore();
  await vi.waitFor(
    async () => {
      await rig.run(30_000);
      expect((await health(rig)).status).toBe(200);
    },
    { timeout: 20_000, interval: 500 },
  );
});

test("the API and the console are served with TLS, drivers' links use it, and a renewal needs no restart", async () => {
  const dir = tempDir();
  const first = await writeCertificate(dir, 'gateway.example', {
    notBeforeDate: new Date(START_MS),
    notAfterDate: new Date(START_MS + HOUR),
  });
  const rig = await Rig.start({
    dir,
    gateway: { http: { tls: { certFile: 'cert.pem', keyFile: 'key.pem', port: 0 } } },
  });
  const { httpsUrl } = rig.gateway;
  await rig.run(MINUTE);
  expect(await alarmIds(rig)).toContain('certificate-http');
  await expect(getSecurely(`${httpsUrl}/`, first)).rejects.toThrow(/expired/);

  const renewed = await writeCertificate(dir, 'gateway.example');
  await vi.waitFor(async () => expect((await getSecurely(`${httpsUrl}/`, renewed)).text).toMatch(/<html/), {
    timeout: 20_000,
    interval: 200,
  });
  const statusWith = async (token) => (await getSecurely(`${httpsUrl}/api/status`, renewed, token)).status;
  expect([await statusWith('wrong'), await statusWith(rig.operatorToken)]).toEqual([401, 200]);
  await rig.run(MINUTE);
  expect(await alarmIds(rig)).not.toContain('certificate-http');
  rig.addCharger('CP1');
  const { driverLink, token } = (
    await afrr('token', 'add', 'driver', '--charger', 'CP1', '--dir', dir, '--json')
  ).json();
  expect(driverLink).toBe(`https://gateway.example:${new URL(httpsUrl).port}/#token=${token}`);

  await rig.stopGateway();
  writeFileSync(join(dir, 'key.pem'), 'not a key');
  await expect(rig.startGateway()).rejects.toThrow(/key.pem are not a PEM certificate with its key/);
});
