import fc from 'fast-check';
import { expect, test } from 'vitest';
import { surelyChargingW, thriftyW, usuallyChargingW } from '../../src/bsp/planning/losses.js';
import { batteryW, MEASURED_LOSSES } from '../../src/chargepoint/car.js';
import { SEEDED } from '../helpers/basics.js';
import { DAY, expectationOf, HOUR, historyOf, NOW, past } from '../helpers/past.js';

const WEEK = 7 * DAY;
const weekly = (count, shiftMs, changes) =>
  Array.from({ length: count }, (_, i) => past(NOW - (i + 1) * WEEK + shiftMs, changes));
const many = (count, shiftMs, changes) => Array.from({ length: count }, () => past(NOW - WEEK + shiftMs, changes));
const likelyKwh = (...args) => Math.round(expectationOf(...args).energy.median(0) / 1_000);
const heldHours = (grounds, atMs = NOW, pluggedMs = NOW) =>
  expectationOf({ isStanding: true, pluggedMs }, grounds).bearableDelayMs(atMs, 0) / HOUR;

test("a charger's own sessions outweigh the fleet's, and the fleet's the first guess", () => {
  const history = historyOf(many(200, 0, { takenWh: 14_700 }));
  expect(likelyKwh({})).toBe(13);
  expect(likelyKwh({}, { history })).toBe(15);
  expect(likelyKwh({}, { history, own: weekly(8, 0, { takenWh: 4_600 }) })).toBe(5);
});

test('a wish that others have meant exactly is not judged by those who left it at 25 kWh', () => {
  const history = historyOf([
    ...many(200, 0, { takenWh: 6_000 }),
    ...many(50, 0, { wishedWh: 41_000, takenWh: 40_900 }),
  ]);
  expect([likelyKwh({}, { history }), likelyKwh({ wishedWh: 42_000 }, { history })]).toEqual([6, 42]);
  expect(likelyKwh({ wishedWh: 60_000 }, { history, isInformed: true })).toBeGreaterThanOrEqual(60);
});

test('what a car has had rules out the smaller needs, and one beyond all that was seen still has a chance', () => {
  const { energy } = expectationOf(
    {},
    { history: historyOf([4_000, 20_000].flatMap((takenWh) => many(100, 0, { takenWh }))) },
  );
  expect(energy.chanceAbove(10_000, 0)).toBeCloseTo(0.5, 1);
  expect(energy.chanceAbove(15_000, 10_000)).toBeGreaterThan(0.98);
  expect(energy.chanceAbove(90_000, 80_000)).toBeCloseTo(8 / 9);
});

test('under a standing wish a car is held in the evening and not at noon, when its driver leaves again soon', () => {
  const nights = weekly(8, 0, { takenWh: 10_200, stayMs: 13 * HOUR });
  const errands = weekly(8, -6 * HOUR, { takenWh: 10_200, stayMs: 1.25 * HOUR });
  const grounds = {
    own: [...nights, ...errands],
    history: historyOf([...nights, ...errands].flatMap((one) => Array(25).fill(one))),
  };
  expect(heldHours(grounds)).toBeCloseTo(12, 0);
  expect(heldHours(grounds, NOW - 6 * HOUR, NOW - 6 * HOUR)).toBeCloseTo(0.25, 1);
  expect(expectationOf({}, grounds).bearableDelayMs(NOW, 0)).toBe(Number.POSITIVE_INFINITY);
});

test('a car that has outstayed the short visits may be held longer', () => {
  const history = historyOf([...many(40, 0, { takenWh: 5_100, stayMs: HOUR }), ...many(160, 0, { takenWh: 10_200 })]);
  expect(heldHours({ history })).toBeCloseTo(0.5, 1);
  expect(heldHours({ history }, NOW + 1.5 * HOUR)).toBeGreaterThan(10);
});

test("Friday's evening is judged by the weekend, and a day's arrivals by days of its kind", () => {
  const history = historyOf([
    ...many(200, 0, { takenWh: 10_200 }),
    ...many(200, 2 * DAY, { takenWh: 10_200, stayMs: 18 * HOUR }),
  ]);
  expect(Math.round(heldHours({ history }))).toBe(11);
  expect(Math.round(heldHours({ history }, NOW + 2 * DAY, NOW + 2 * DAY))).toBeGreaterThan(11);
  const workdays = historyOf(
    Array.from({ length: 14 }, (_, i) => past(NOW - (14 - i) * DAY)).filter(
      ({ pluggedMs }) => new Date(pluggedMs).getUTCDay() % 6 > 0,
    ),
  );
  const arrivals = (fromMs) => {
    const { sessions, weight } = workdays.arrivalsLike(fromMs, fromMs + HOUR);
    return sessions.length * weight;
  };
  expect([arrivals(NOW), arrivals(NOW + 3 * DAY)]).toEqual([1, 0]);
});

test('arrivals are forgotten after two weeks, and all else after eight', () => {
  const history = historyOf(many(50, 0, { takenWh: 14_700 }));
  history.forgetOld(NOW + 2 * WEEK);
  expect(history.arrivalsLike(NOW, NOW + HOUR).sessions).toEqual([]);
  expect(likelyKwh({}, { history })).toBe(15);
  history.forgetOld(NOW + 8 * WEEK);
  expect(likelyKwh({}, { history })).toBe(13);
});

test('the promise never credits a battery with more than any measured car gets, at any power', () => {
  const property = fc.property(
    fc.integer({ min: 0, max: 50_000 }),
    fc.constantFrom(...Object.values(MEASURED_LOSSES)),
    (drawW, losses) => {
      expect(surelyChargingW(drawW)).toBeLessThanOrEqual(batteryW({ onboard: { losses } }, drawW) + 1e-6);
    },
  );
  fc.assert(property, SEEDED);
  const efficiency = (drawW) => usuallyChargingW(drawW) / drawW;
  expect(efficiency(7_360) - efficiency(thriftyW(7_360))).toBeCloseTo(0.03);
});
