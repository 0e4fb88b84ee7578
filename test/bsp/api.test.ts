import { expect, test } from 'vitest';
import { HOUR, Rig, START_MS, visit } from '../helpers/rig.js';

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
