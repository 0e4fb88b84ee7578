import { describe, expect, test, vi } from 'vitest';
import { nextDeparture } from '../../src/bsp/access/standing-wish.js';
import { withRegistry } from '../../src/deployment/registry.js';
import { LedgerUnreachable } from '../../src/ledger/ledger.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';
import { obeying, WireCharger } from '../helpers/wire-charger.js';

const zone = 'Europe/Amsterdam';
const WEEK = {
  departure: '07:30',
  zone,
  energyWh: 20_000,
  days: { sat: { departure: '10:00', energyWh: 50_000 }, sun: null },
};
const ms = (time) => Date.parse(time);

describe('a week of departures', () => {
  test.each([
    ['a weekday', '2026-01-15T19:00+01:00', '2026-01-16T07:30+01:00', 20_000],
    ['the same morning', '2026-01-16T07:29+01:00', '2026-01-16T07:30+01:00', 20_000],
    ['a day of its own', '2026-01-16T07:30+01:00', '2026-01-17T10:00+01:00', 50_000],
    ['past a day without', '2026-01-17T11:00+01:00', '2026-01-19T07:30+01:00', 20_000],
    ['over a change of clocks', '2026-03-28T11:00+01:00', '2026-03-30T07:30+02:00', 20_000],
  ])('gives %s', (_, now, departure, energyWh) => {
    expect(nextDeparture(WEEK, ms(now))).toEqual({ departureMs: ms(departure), energyWh });
  });

  test('comes round to its only day, and lets an exception go first until that has passed', () => {
    const days = Object.fromEntries(['mon', 'tue', 'wed', 'fri', 'sat', 'sun'].map((day) => [day, null]));
    expect(nextDeparture({ ...WEEK, days }, START_MS).departureMs).toBe(ms('2026-01-22T07:30+01:00'));
    const exception = { departureMs: ms('2026-01-16T09:00+01:00') };
    const nextMs = (now) => nextDeparture({ ...WEEK, exception }, ms(now)).departureMs;
    expect([nextMs('2026-01-16T08:00+01:00'), nextMs('2026-01-16T09:00+01:00')]).toEqual([
      exception.departureMs,
      ms('2026-01-17T10:00+01:00'),
    ]);
  });
});

async function pluggedIn(options) {
  const rig = await Rig.start(options);
  const charger = await WireCharger.charging(rig);
  await charger.meterFor(MINUTE, obeying);
  const { token } = (await rig.api('/api/chargers/CP1/driver-token', { method: 'POST' })).body;
  const asDriver = (method, path, body?) => rig.api(`/api/chargers/CP1${path}`, { token, method, body });
  const stop = async () => {
    await charger.call('StopTransaction', {
      transactionId: charger.tx,
      meterStop: 200,
      timestamp: charger.stamp(),
      reason: 'EVDisconnected',
    });
    await charger.status('Available');
    await rig.run(MINUTE);
  };
  return { rig, charger, asDriver, stop, wish: async () => (await charger.connector()).session.wish };
}

test("a driver's week reaches the car at once, gives way to one stay's wish, and comes back", async () => {
  const { rig, charger, asDriver, wish } = await pluggedIn();
  const revision = () => withRegistry(rig.dir, (registry) => registry.revision());
  const before = revision();
  await asDriver('PUT', '/standing-wish', { ...WEEK, reserveWh: 3_000, mayPause: false });
  const usual = {
    permission: true,
    departureMs: ms('2026-01-16T07:30+01:00'),
    energyWh: 20_000,
    reserveWh: 3_000,
    mayPause: false,
  };
  expect([await wish(), revision()]).toEqual([usual, before]);
  await charger.permit({ energyWh: 80_000, batteryWh: 55_000 });
  await asDriver('PUT', '/standing-wish', { ...WEEK, reserveWh: 3_000, mayPause: false, energyWh: 21_000 });
  expect((await wish()).energyWh).toBe(55_000);
  await asDriver('DELETE', '/connectors/1/session/wish');
  expect(await wish()).toEqual({ ...usual, energyWh: 21_000 });
  await asDriver('DELETE', '/standing-wish');
  expect((await wish()).permission).toBe(false);

  const days = Object.fromEntries(['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'].map((day) => [day, null]));
  expect((await asDriver('PUT', '/standing-wish', { ...WEEK, days })).body.error).toContain('at least one day');
  expect((await asDriver('PATCH', '', { area: 'x' })).status).toBe(403);
});

test('a new driver inherits neither the car, the week nor the sessions of the former, and a change leaves the rest alone', async () => {
  const { rig, asDriver, stop } = await pluggedIn();
  await asDriver('PUT', '/standing-wish', WEEK);
  await asDriver('PUT', '/car', { batteryWh: 55_000 });
  await rig.run(MINUTE);
  await stop();
  const patch = async (body) => (await rig.api('/api/chargers/CP1', { method: 'PATCH', body })).body;
  await patch({ securityProfile: 0 });
  expect(await patch({ area: 'north' })).toMatchObject({
    securityProfile: 0,
    standingWish: WEEK,
    car: { batteryWh: 55_000 },
  });
  expect((await asDriver('GET', '/sessions')).body.sessions).toHaveLength(1);

  const { driverToken: token, ...changed } = await patch({ driver: 'Next' });
  expect(changed).toMatchObject({ area: 'north', standingWish: null, car: null });
  expect((await asDriver('GET', '/sessions')).status).toBe(401);
  const counts = [token, rig.operatorToken].map(
    async (one) => (await rig.api('/api/chargers/CP1/sessions', { token: one })).body.sessions.length,
  );
  expect(await Promise.all(counts)).toEqual([0, 1]);
});

test('a session without permission is listed with its energy and no bill; an absent ledger leaves a cost unknown', async () => {
  const { rig, charger, asDriver, stop } = await pluggedIn({ gateway: { billing: { energyCentsPerMWh: 1_000_000 } } });
  await stop();
  await charger.start();
  await charger.permit();
  await charger.meterFor(MINUTE, obeying);
  const { session, stay } = (await asDriver('GET', '/driver')).body.connectors[0];
  expect(Math.abs(stay.costCents - session.deliveredWh)).toBeLessThanOrEqual(1);
  await stop();
  const sessions = async () => (await asDriver('GET', '/sessions')).body.sessions;
  expect(await sessions()).toMatchObject([
    { hadPermission: true, energyWh: 200, costCents: 200 },
    { hadPermission: false, energyWh: 200, costCents: null },
  ]);
  vi.spyOn(rig.gateway.board.ledger, 'query').mockRejectedValue(new LedgerUnreachable('it is away'));
  expect((await sessions())[0]).toMatchObject({ energyWh: 200, costCents: null });
});

// A plan for all cars together promises only the latest time.
test.each([
  ['flexible', 15],
  ['asap', 15],
  ['flatten', 45],
])(
  'under the plan %s, the car is ready when the whole plan said, or up to %i minutes before',
  async (plan, earlyMinutes) => {
    const rig = await Rig.start({ gateway: { planning: { plan }, ocpp: { meterIntervalS: 15 } } });
    rig.startFleet([visit({ leavesMs: START_MS + 3 * HOUR, statedWh: 9_000 })]);
    await rig.run(6 * MINUTE);
    const view = async () => (await rig.api(`/api/chargers/${rig.sites[0].id}/driver`)).body.connectors[0];
    const { readyMs, steps } = (await view()).stay.plan;
    expect([steps[0][0], steps.at(-1)]).toEqual([rig.clock.nowMs(), [readyMs, 0]]);
    const hasItAt = async (tMs) => {
      await rig.run(tMs - rig.clock.nowMs());
      const { deliveredWh, lossWh } = (await view()).session;
      return deliveredWh - lossWh >= 9_000;
    };
    expect([await hasItAt(readyMs - earlyMinutes * MINUTE), await hasItAt(readyMs + 15 * MINUTE)]).toEqual([
      false,
      true,
    ]);
  },
);
