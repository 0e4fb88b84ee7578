import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { sizeBids } from '../../src/bsp/planning/bid-size.js';
import { cohortOf } from '../../src/bsp/planning/cohort.js';
import { latestStartMs } from '../../src/bsp/planning/departure-guard.js';
import { History } from '../../src/bsp/planning/history.js';
import { assessRoom } from '../../src/bsp/planning/room.js';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const NOW = 10 * DAY;
const ISP = NOW + 45 * MINUTE;
const rulebook = { ...RULEBOOKS.pilot, minBidW: 1_000, bidStepW: 1_000 };

/** Each draws 7.59 kW, and can be held from 4.14 to 11.04. */
const cars = (count, { remainingWh = 40_000, departureMs = NOW + 12 * HOUR, ...changes } = {}) =>
  Array.from({ length: count }, () => ({
    steps: { floorLevel: 6, wattsPerLevel: 690, fullW: 11_040, levels: null },
    limit: { level: 11 },
    planLevel: 11,
    expectedW: 7_590,
    scheduleW: null,
    ceilingW: Number.POSITIVE_INFINITY,
    isMovable: true,
    isProven: true,
    mayPause: false,
    pauses: 0,
    remainingWh,
    departureMs,
    latestStartMs: latestStartMs(departureMs, remainingWh, 11_040),
    ...changes,
  }));

function size(vehicles, { history = new History(), boundW = 0, isFrozen = false, riskPct = 1 } = {}) {
  const prospect = {
    nowMs: NOW,
    ispStartMs: ISP,
    ispMs: 15 * MINUTE,
    isFrozen,
    baselineW: 7_590 * vehicles.length,
    boundW: () => boundW,
  };
  const assessment = assessRoom(cohortOf(vehicles, history, NOW, ISP + 15 * MINUTE), prospect);
  return sizeBids(assessment, rulebook, { riskPct, offeredBp: 10_000, maxSizeW: 1e9 });
}
const kW = (...args) => Object.values(size(...args)).map(({ sizeW }) => sizeW / 1_000);

function historyOf(count, changes) {
  const history = new History();
  const past = (pluggedMs) => ({
    pluggedMs,
    leftMs: pluggedMs + 10 * HOUR,
    statedDepartureMs: pluggedMs + 10 * HOUR,
    energyWh: 30_000,
    floorW: 4_140,
    fullW: 11_040,
  });
  history.add(past(NOW - DAY - HOUR));
  for (let i = 0; i < count; i++) history.add({ ...past(NOW - DAY + 10 * MINUTE), ...changes });
  return history;
}

test('a pool with energy and time offers its whole range, and says why', () => {
  expect(kW(cars(100))).toEqual([345, 345]);
  expect(size(cars(100)).up.why).toMatch(/as little as 414 kW against a baseline of 759 kW.*345 kW\.$/);
});

test('a first pause counts upward, and a second is kept in reserve', () => {
  expect(kW(cars(100, { mayPause: true }))).toEqual([759, 345]);
  expect(kW(cars(100, { mayPause: true, pauses: 1 }))).toEqual([345, 345]);
});

test("a charger that has not proved itself, and an area's ceiling, give nothing", () => {
  expect(kW([...cars(50), ...cars(50, { isProven: false })])).toEqual([172, 172]);
  expect(kW(cars(100, { ceilingW: 8_590 }))).toEqual([345, 69]);
});

test('bids that are already bound use up the energy that a later one would need', () => {
  const nearlyFull = cars(100, { remainingWh: 9_000 });
  expect(kW(nearlyFull)[1]).toBeGreaterThan(300);
  expect(kW(nearlyFull, { boundW: 345_000 })).toEqual([0, 0]);
});

test('charging that an upward activation would force is foreseen', () => {
  const pressed = cars(100, { remainingWh: 30_000, departureMs: NOW + 4.25 * HOUR });
  expect(kW(pressed)[0]).toBeGreaterThan(0);
  expect(kW(pressed, { boundW: 345_000 })[0]).toBe(0);
});

test('arrivals expected from past days eat into the room under a frozen P0, and add to it under a forecast', () => {
  const history = historyOf(30);
  const frozen = size(cars(100), { history, isFrozen: true, boundW: 1_000 });
  expect(frozen.up).toMatchObject({ expectedArrivals: 30, roomW: 345_000 - 30 * 4_140 });
  expect(size(cars(100), { history }).up.roomW).toBe(130 * 3_450);
});

test('a higher risk gives a larger bid', () => {
  const [careful, bold] = [0.1, 20].map((riskPct) => kW(cars(100), { history: historyOf(30), riskPct })[0]);
  expect(bold - careful).toBeGreaterThan(50);
});

test('where drivers have left early, cars near their departure count for less', () => {
  const leaving = cars(100, { remainingWh: 15_000, departureMs: NOW + 4 * HOUR });
  const history = historyOf(200, {
    pluggedMs: NOW - 15 * HOUR,
    leftMs: NOW - 9 * HOUR,
    statedDepartureMs: NOW - 5.5 * HOUR,
  });
  expect(kW(leaving, { history })[0]).toBeLessThan(kW(leaving)[0] / 2);
});

test('history is forgotten after a week', () => {
  const history = historyOf(30);
  history.forgetBefore(NOW);
  expect(size(cars(100), { history }).up.expectedArrivals).toBe(0);
});
