import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { driverSchema } from '../../src/bsp/api/driver-schemas.js';
import { bidsSchema, chargerPageSchema, samplesSchema, statusSchema } from '../../src/bsp/api/schemas.js';
import { Api } from '../../src/bsp/api/server.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { activated } from '../helpers/activated.js';
import { afrr } from '../helpers/cli.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

test("only health answers without a token, and a driver's token opens only its own sessions", async () => {
  const rig = await Rig.start();
  rig.startFleet([visit(), visit()]);
  await rig.run(10_000);
  const [own, other] = rig.sites;
  const statusOf = async (path, token) => (await rig.api(path, { token })).status;
  const session = ({ id }) => `/api/chargers/${id}/connectors/1/session`;
  expect(await statusOf('/healthz', '')).toBe(200);
  for (const path of ['/api/status', '/api/bids', '/api/chargers', `/api/chargers/${own.id}`, session(other)]) {
    expect([
      await statusOf(path, ''),
      await statusOf(path, 'wrong'),
      await statusOf(path, own.driverToken),
      await statusOf(path),
    ]).toEqual([401, 401, 403, 200]);
  }
  expect(await statusOf(session(own), own.driverToken)).toBe(200);
  expect((await rig.api('/api/chargers?limit=1')).body).toMatchObject({ chargers: [{ id: own.id }], next: own.id });
  expect((await rig.api(`/api/chargers?limit=1&after=${own.id}`)).body).toMatchObject({
    chargers: [{ id: other.id }],
    next: null,
  });
});

test('a bad request gets its cause, and the earlier wish stands', async () => {
  const rig = await Rig.start();
  rig.startFleet([visit()]);
  await rig.run(10_000);
  const path = `/api/chargers/${rig.sites[0].id}/connectors/1/session`;
  const wish = { permission: true, departureMs: START_MS + HOUR, energyWh: 1_000 };
  const put = (body, to = path) => rig.api(to, { method: 'PUT', body });
  const error = (status, pattern) => ({ status, body: { error: expect.stringMatching(pattern) } });
  expect(await put({ ...wish, energyWh: -1 })).toEqual(error(400, /energyWh/));
  expect(await put({ ...wish, departureMs: START_MS / 1_000 })).toEqual(error(400, /ms since 1970/));
  expect(await put('{"permission":')).toEqual(error(400, /JSON/));
  expect(await put({ ...wish, padding: 'x'.repeat(20_000) })).toEqual(error(413, /too large/));
  expect(await put(wish, path.replace('/1/', '/2/'))).toEqual(error(404, /no vehicle/));
  expect(await rig.api('/api/chargers/nobody')).toEqual(error(404, /no charger/));
  expect((await rig.api(path)).body.wish.energyWh).toBe(40_000);
});

test('every route that OpenAPI lists is refused to every role but its own, and a revoked token opens nothing', async () => {
  const rig = await Rig.start();
  const { id, driverToken } = rig.addCharger('CP1');
  const witness = (await afrr('token', 'add', 'witness', '--dir', rig.dir, '--json')).json();
  const { operatorToken: operator, tsoToken: tso, auditorToken: auditor, monitorToken: monitor } = rig;
  const tokens = { operator, tso, auditor, monitor, driver: driverToken, witness: witness.token, nobody: '' };
  const { paths } = (await rig.api('/api/openapi.json')).body;
  const opened = {};
  for (const [path, operations] of Object.entries(paths)) {
    for (const [method, { security }] of Object.entries(operations)) {
      for (const [role, token] of Object.entries(tokens)) {
        if (security.length === 0 || security.some((rule) => rule.token[0] === role)) {
          opened[role] = new Set(opened[role]).add(`${method} ${path.split('/').slice(0, 3).join('/')}`);
          continue;
        }
        const { status } = await rig.api(path.replace('{id}', id).replace('{connectorId}', 1), {
          token,
          method: method.toUpperCase(),
        });
        expect(status, `${role} ${method} ${path}`).toBe(token ? 403 : 401);
      }
    }
  }
  const own = (role) => [...opened[role]].filter((route) => !/healthz|readyz|\/me$|openapi/.test(route));
  expect([...opened.nobody]).toEqual(['get /healthz', 'get /readyz']);
  expect(['auditor', 'tso', 'driver', 'witness', 'monitor'].map(own)).toEqual([
    ['get /api/audit'],
    ['get /api/isps', 'get /api/tso', 'put /api/tso'],
    ['get /api/chargers', 'put /api/chargers', 'delete /api/chargers'],
    ['post /api/witness'],
    ['get /metrics', 'get /api/status'],
  ]);
  expect(
    paths['/api/chargers/{id}/connectors/{connectorId}/session'].put.requestBody.content['application/json'].schema
      .required,
  ).toContain('energyWh');

  expect((await rig.api('/api/me', { token: witness.token })).body.role).toBe('witness');
  await afrr('token', 'revoke', witness.id, '--dir', rig.dir);
  await rig.api(`/api/chargers/${id}/driver-token`, { method: 'POST' });
  for (const token of [witness.token, driverToken]) expect((await rig.api('/api/me', { token })).status).toBe(401);
});

test('answers fit their schemas, metrics give the same figures, and readiness follows broker, ledger and storage', async () => {
  const rig = await Rig.start();
  await rig.startTso();
  rig.startFleet([visit(), visit(), visit()]);
  rig.wantedW = 4_000;
  await rig.run(3 * MINUTE);
  const schemas = {
    status: statusSchema,
    bids: bidsSchema,
    samples: samplesSchema,
    chargers: chargerPageSchema,
    [`chargers/${rig.sites[0].id}/driver`]: driverSchema,
  };
  for (const [path, schema] of Object.entries(schemas)) {
    const { body } = await rig.api(`/api/${path}`);
    expect(schema.parse(body)).toEqual(body);
  }
  const metrics = await fetch(`${rig.gateway.httpUrl}/metrics`, {
    headers: { authorization: `Bearer ${rig.monitorToken}` },
  });
  expect(await metrics.text()).toMatch(
    /^afrr_setpoint_watts 4000$[\s\S]*^afrr_chargers{state="online"} 3$[\s\S]*process_resident/m,
  );

  const readiness = async () => {
    await rig.runWithoutLedger(1_000);
    const { status, body } = await rig.api('/readyz', { token: '' });
    return [status, body.broker, body.ledger, body.storage];
  };
  expect(await readiness()).toEqual([200, true, true, true]);
  await rig.stopTso();
  new Sqlite(join(rig.dir, 'ledger.db')).exec('ALTER TABLE state RENAME TO gone');
  expect(await readiness()).toEqual([503, true, false, true]);
  await rig.gateway.link.close();
  rig.gateway.balancer.deps.database.all('PRAGMA query_only = 1');
  expect(await readiness()).toEqual([503, false, false, false]);
  expect((await rig.api('/api/status')).body.alarms.map(({ id }) => id)).toEqual(['storage', 'broker', 'ledger']);
  rig.gateway.balancer.deps.database.all('PRAGMA query_only = 0');
});

test('every route has a schema for its answer, and what it answers is all in that schema', async () => {
  const routes = vi.spyOn(Api.prototype, 'add');
  const rig = await activated();
  const { id } = rig.sites[0];
  const { logs } = (await rig.records('deltaP')).at(-1);
  const tMs = rig.clock.nowMs() - MINUTE;
  const queries = {
    '/api/audit/isps': `fromMs=${START_MS}&untilMs=${tMs}`,
    '/api/audit/isp': `bsp=bsp1&tMs=${tMs}`,
    '/api/audit/vehicles': `bsp=bsp1&tMs=${tMs}`,
    '/api/isps/verdict': `tMs=${tMs}`,
    '/api/isps/vehicles': `tMs=${tMs}`,
    '/api/audit/records': `tMs=${tMs}`,
    '/api/audit/transaction': `party=bsp1&id=${logs[0].split('/')[1]}`,
  };
  await rig.api(`/api/chargers/${id}/trace`);
  await rig.api(`/api/chargers/${id}/connectors/1/test`, { method: 'POST', body: {} });
  await rig.run(20_000);
  const all = routes.mock.calls.map(([route]) => route);
  expect(all.filter(({ answer, mediaType }) => !answer && !mediaType)).toEqual([]);
  for (const { path, roles, answer } of all.filter(({ method, answer }) => method === 'GET' && answer)) {
    const token = rig[`${['operator', 'auditor', 'tso'].find((role) => roles.includes(role))}Token`];
    const url = `${path.replace(':id', id).replace(':connectorId', 1)}?${queries[path] ?? ''}`;
    const { status, body } = await rig.api(url, { token });
    expect([status, answer.parse(body)], path).toEqual([200, body]);
  }
});

test('a path that cannot be read gets our own error and headers', async () => {
  const rig = await Rig.start();
  for (const [path, status] of [
    ['%E0%A4%A', 400],
    ['x'.repeat(300), 414],
  ]) {
    const response = await fetch(`${rig.gateway.httpUrl}/api/chargers/${path}`);
    expect([response.status, await response.json()]).toEqual([status, { error: expect.stringMatching(/^path: /) }]);
    expect(response.headers.get('x-content-type-options')).toBe('nosniff');
  }
});
