import { DateTime } from 'luxon';
import { expect, test } from 'vitest';
import { nextDeparture } from '../../src/bsp/access/standing-wish.js';
import { recordsBefore } from '../../src/simulation/fleet/charge-records.js';
import { byConnector } from '../../src/simulation/fleet/fleet-plan.js';
import { defaultDrivers, fleetPlanFor, ownSessionsPerDay } from '../../src/simulation/fleet/index.js';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const zone = 'Europe/Amsterdam';
const local = (tMs) => DateTime.fromMillis(tMs, { zone });
/** A Thursday in summer time. */
const span = { fromMs: Date.parse('2026-07-01T22:00Z'), untilMs: Date.parse('2026-07-02T22:00Z') };

/** Ten weeks of winter. Each session's energy tells its user and its day. */
function sessionsOf(names) {
  return Array.from({ length: 70 }, (_, day) =>
    ['A', 'B'].map((id, user) => {
      const plugInMs = Date.parse('2025-01-06T17:00Z') + day * DAY + user * HOUR;
      const energyWh = 10_000 * (1 + user) + day;
      return {
        plugInMs,
        plugOutMs: plugInMs + (13 + (day % 7 >= 4 ? 3 : 0)) * HOUR,
        energyWh,
        maxPowerW: 7_360,
        userId: null,
        chargerId: null,
        ...names(id),
      };
    }),
  ).flat();
}
const byUser = sessionsOf((userId) => ({ userId }));
const fleetPlan = (changes) =>
  fleetPlanFor(
    { sessions: byUser, sessionsPerDay: 2, drivers: 'standing', cars: 'ideal', zone, seed: 1, ...changes },
    span,
  );

test("users' own consecutive weeks are moved by whole weeks, and keep their hour across a change of the clocks", () => {
  const { method, chargers, until } = fleetPlan({ sessionsPerDay: 100 });
  expect([method, chargers]).toEqual(['replayed', 100]);
  for (const { visits } of until(span)) {
    const [first] = visits;
    expect(visits.length).toBeGreaterThan(7);
    expect(visits.map(({ energyWh }) => energyWh)).toEqual(visits.map((_, i) => first.energyWh + i));
    const moments = visits.map(({ plugInMs, energyWh }) => [
      local(plugInMs).hour - Math.floor(energyWh / 10_000),
      (local(plugInMs).weekday - 1 - (energyWh % 10_000)) % 7,
    ]);
    expect(new Set(moments.map(([hour, days]) => `${hour} ${Math.abs(days)}`))).toEqual(new Set(['17 0']));
  }
});

test("at the file's own size each user has one charger, and a standing wish from the weeks before", () => {
  expect(ownSessionsPerDay(byUser)).toBe(2);
  const chargers = [...fleetPlan().until(span)];
  expect(chargers.map(({ standingWish }) => standingWish.departure).sort()).toEqual(['07:00', '08:00']);
  for (const { standingWish, visits } of chargers) {
    expect(standingWish.energyWh).toBe(25_000);
    for (const { plugInMs, statedDepartureMs } of visits)
      expect(statedDepartureMs).toBe(nextDeparture(standingWish, plugInMs).departureMs);
    expect(recordsBefore(visits, span.fromMs)).toHaveLength(visits.length - 2);
  }
});

test('a visit is the same whichever day of a run asks for it', () => {
  const { until } = fleetPlan({ drivers: 'departure', cars: 'measured' });
  const [[early], [late]] = [[...until({ ...span, untilMs: span.fromMs })], [...until(span)]];
  expect(late.visits.slice(0, -1)).toEqual(early.visits);
});

test('chargers stand in for users, and without either the sessions are drawn one by one', () => {
  const [byCharger, nameless] = [sessionsOf((chargerId) => ({ chargerId })), sessionsOf(() => ({}))];
  expect([byUser, byCharger, nameless, undefined].map(defaultDrivers)).toEqual([
    'standing',
    'standing',
    'departure',
    'departure',
  ]);
  expect([byCharger, nameless, byUser.slice(0, 6)].map((sessions) => fleetPlan({ sessions }).method)).toEqual([
    'replayed',
    'drawn',
    'drawn',
  ]);
  const drawn = [...fleetPlan({ sessions: nameless, sessionsPerDay: 50 }).until(span)];
  expect(drawn.filter(({ visits: [{ plugInMs }] }) => plugInMs >= span.fromMs)).toHaveLength(50);
});

test('visits that overlap get a connector each', () => {
  const [a, b, c] = [
    [0, 5],
    [2, 3],
    [5, 9],
  ].map(([plugInMs, leavesMs]) => ({ plugInMs, leavesMs }));
  expect(byConnector([a, b, c])).toEqual([[a, c], [b]]);
});
