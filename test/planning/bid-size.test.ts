import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { isBidInReach, sizeBids } from '../../src/bsp/planning/bid-size.js';
import { cohortOf } from '../../src/bsp/planning/cohort.js';
import { latestStartMs } from '../../src/bsp/planning/departure-guard.js';
import { forecastDrawW } from '../../src/bsp/planning/forecast.js';
import { isCrowded, jumpRisk } from '../../src/bsp/planning/power-jumps.js';
import { meterNoiseW, mostPausedW, resolutionW } from '../../src/bsp/planning/resolution.js';
import { assessRoom } from '../../src/bsp/planning/room.js';
import { DAY, expectationOf, HOUR, historyOf, MINUTE, NOW, past } from '../helpers/past.js';

const RULEBOOK = { ...RULEBOOKS.pilot, minBidW: 1_000, bidStepW: 1_000 };
const STEPS = { floorLevel: 6, wattsPerLevel: 690, uptake: 1, reactiveVar: 0, fullW: 11_040, levels: null };

/** Each draws 7.59 kW, and can be held from 4.14 to 11.04. Without a history, its driver knows its need. */
function cars(count, { remainingWh = 40_000, departureMs = NOW + 12 * HOUR, history, ...changes } = {}) {
  const beginning = { wishedWh: remainingWh, statedDepartureMs: departureMs };
  return Array(count).fill({
    steps: STEPS,
    limit: { level: 11 },
    planLevel: 11,
    expectedW: 7_590,
    comingW: 0,
    scheduleW: null,
    ceilingW: Number.POSITIVE_INFINITY,
    isMovable: true,
    isProven: true,
    mayPause: false,
    pauses: 0,
    chargedWh: 0,
    discharge: null,
    expectation: expectationOf(beginning, { history, isInformed: !history }),
    releaseMs: latestStartMs(departureMs, remainingWh, 11_040),
    ...changes,
  });
}

function size(vehicles, options = {}) {
  const {
    history = historyOf(),
    boundW = 0,
    riskPct = 50,
    rulebook = RULEBOOK,
    rateBpPerMin = 2_000,
    ...changes
  } = options;
  const { ispMs } = rulebook;
  const ispStartMs = NOW + 3 * ispMs;
  const prospect = {
    nowMs: NOW,
    ispStartMs,
    ispMs,
    isFrozen: false,
    baselineW: 7_590 * vehicles.length,
    activeUntilMs: NOW,
    boundW: () => boundW,
    closingMs: () => 90_000,
    ...changes,
  };
  const terms = { barredAreas: new Set(), mostPausedW: mostPausedW(vehicles, rulebook, rateBpPerMin) };
  const members = cohortOf(vehicles, history, NOW, ispStartMs + 15 * MINUTE, terms);
  const exposure = { rulebook, ispStartMs, drawnSizeW: 0, isCrowded: isCrowded(vehicles, rulebook) };
  return sizeBids(
    assessRoom(members, prospect),
    rulebook,
    { riskPct, offeredBp: 10_000, maxSizeW: 1e9 },
    {
      resolutionW: resolutionW(vehicles),
      backgroundNoiseW: meterNoiseW(vehicles),
      jumpRisk: (direction, sizeW) => jumpRisk(members, exposure, direction, sizeW),
    },
  );
}
/** To a fiftieth of a hundred cars' range: no car is quite sure to be there. */
const about = (...sizesKw) => sizesKw.map((sizeKw) => expect.closeTo(sizeKw, -1.1));
const kW = (...args) => ['up', 'down'].map((direction) => size(...args)[direction].sizeW / 1_000);
const yesterday = (count, changes) =>
  historyOf([past(NOW - DAY - HOUR), ...Array(count).fill(past(NOW - DAY + 10 * MINUTE, changes))]);

test('a pool with energy and time offers its whole range, and says why', () => {
  expect(kW(cars(100))).toEqual(about(345, 345));
  expect(size(cars(100)).up.why).toMatch(/as little as 414 kW against a baseline of 75\d kW.*34\d kW\.$/);
});

test('a first pause counts upward, and a second is kept in reserve', () => {
  expect(kW(cars(100, { mayPause: true }))).toEqual(about(759, 345));
  expect(kW(cars(100, { mayPause: true, pauses: 1 }))).toEqual(about(345, 345));
});

test('a pause does not count where it leaves a hole in the bid, or where the bid is too fast for a car to come back', () => {
  expect(kW(cars(1, { mayPause: true }), { rulebook: { ...RULEBOOK, minToleranceW: 700 } })).toEqual([3, 3]);
  expect(kW(cars(1, { mayPause: true }), { rulebook: { ...RULEBOOK, minToleranceW: 2_100 } })).toEqual([7, 3]);
  expect(kW(cars(100, { mayPause: true }), { rateBpPerMin: 10_000 })).toEqual(about(345, 345));
});

test('steps that are coarser than the tolerance give no bid', () => {
  const coarse = cars(1, { steps: { ...STEPS, levels: [6, 11, 16] } });
  expect(size(coarse, { rulebook: RULEBOOKS.lab }).down).toMatchObject({
    sizeW: 0,
    why: expect.stringMatching(/too coarse/),
  });
  expect(size([...coarse, ...cars(1)], { rulebook: RULEBOOKS.lab }).down.sizeW).toBeGreaterThan(6_000);
});

test("a charger that has not proved itself, and an area's ceiling, give nothing", () => {
  expect(kW([...cars(50), ...cars(50, { isProven: false })])).toEqual(about(172, 172));
  expect(kW(cars(100, { ceilingW: 8_590 }))).toEqual(about(345, 69));
});

test('bids that are already bound use up the energy that a later one would need', () => {
  const nearlyFull = cars(100, { remainingWh: 7_000 });
  expect(size(nearlyFull).up.roomW).toBeGreaterThan(0);
  expect(kW(cars(100, { remainingWh: 7_500 }))[1]).toBeGreaterThan(300);
  expect(kW(nearlyFull, { boundW: 345_000 })).toEqual([0, 0]);
});

test('bids count on what cars usually take, and not on the 25 kWh that their drivers wish', () => {
  const taking = (...energiesWh) =>
    kW(
      cars(1_000, {
        remainingWh: 25_000,
        history: historyOf(energiesWh.flatMap((takenWh) => Array(100).fill(past(NOW - 7 * DAY, { takenWh })))),
      }),
    );
  const [[, allKw], [, halfKw]] = [taking(25_000, 25_000), taking(3_000, 25_000)];
  expect(allKw).toBeGreaterThan(3_300);
  expect(halfKw / allKw).toBeCloseTo(0.5, 1);
  expect(taking(3_000, 3_000)[1]).toBeLessThan(allKw / 20);
});

test('a reference allows for the cars that will probably end', () => {
  expect(forecastDrawW(cars(100, { endingPerMs: 0.02 / MINUTE }), NOW, NOW + MINUTE)).toBe(0.98 * 759_000);
});

test('charging that an upward activation would force is foreseen', () => {
  const pressed = cars(100, { remainingWh: 30_000, departureMs: NOW + 4.75 * HOUR });
  expect(kW(pressed)[0]).toBeGreaterThan(0);
  expect(kW(pressed, { boundW: 345_000 })[0]).toBe(0);
});

test('arrivals expected from past days eat into the room under a frozen P0, and add to it under a forecast', () => {
  const history = yesterday(30);
  const frozen = size(cars(100), { history, isFrozen: true, boundW: 1_000 });
  expect(frozen.up).toMatchObject({ expectedArrivals: 30, roomW: expect.closeTo(345_000 - 30 * 4_140, -3) });
  expect(size(cars(100), { history }).up.roomW).toBeCloseTo(130 * 3_450, -3);
});

test('a frozen baseline stands through a gap in the bids until the band has closed, and nothing is bid beyond its reach', () => {
  const stale = { rulebook: RULEBOOKS.lab, isFrozen: true, baselineW: 130_000 };
  expect(kW(cars(10), { ...stale, activeUntilMs: NOW + 4 * MINUTE })).toEqual([0, 0]);
  expect(kW(cars(10), { ...stale, activeUntilMs: NOW + 2 * MINUTE })).toEqual(about(34, 34));
});

test('a small pool does not bid while single cars would often take it out of the band', () => {
  const energiesWh = Array.from({ length: 200 }, (_, i) => 50 * i);
  const history = historyOf(energiesWh.map((takenWh) => past(NOW - 7 * DAY, { takenWh })));
  const soonFull = (count) => size(cars(count, { remainingWh: 25_000, history }), { rulebook: RULEBOOKS.lab }).down;
  expect(soonFull(20)).toMatchObject({ sizeW: 0, why: expect.stringMatching(/one car that starts or stops/) });
  expect([soonFull(1).sizeW > 0, soonFull(200).sizeW > 0]).toEqual([true, true]);
});

test('a higher risk gives a larger bid', () => {
  const [careful, bold] = [0.1, 20].map((riskPct) => kW(cars(100), { history: yesterday(30), riskPct })[0]);
  expect(bold - careful).toBeGreaterThan(40);
});

test('where drivers have left early, cars near their departure count for less', () => {
  const early = past(NOW - DAY, {
    stayMs: 6 * HOUR,
    statedDepartureMs: NOW - DAY + 9.5 * HOUR,
    wishedWh: 15_000,
    takenWh: 15_000,
  });
  const leaving = (changes) => kW(cars(100, { remainingWh: 15_000, departureMs: NOW + 4 * HOUR, ...changes }))[0];
  expect(leaving({ history: historyOf(Array(200).fill(early)) })).toBeLessThan(leaving() / 2);
});

test("a bid whose tolerance the other cars' meter noise would use up is not placed", () => {
  const lab = { rulebook: RULEBOOKS.lab, rateBpPerMin: 10_000, isFrozen: true };
  const unproven = cars(19, { isProven: false, limit: null, planLevel: null, expectedW: 11_040 });
  expect(size(cars(1), lab).up.sizeW).toBeGreaterThan(2_000);
  const { up } = size([...cars(1), ...unproven], { ...lab, baselineW: 7_590 + 19 * 11_040 });
  expect(up).toMatchObject({ sizeW: 0, why: expect.stringMatching(/meter noise/) });
});

test('a noisy pool has a bid within reach only if one is large enough to drown the noise', () => {
  const policy = { riskPct: 1, offeredBp: 9_500, maxSizeW: 1e9 };
  const isInReach = (downW) => isBidInReach({ afreshW: { down: downW }, noiseW: 30_000 }, 0, RULEBOOKS.pilot, policy);
  expect([1_000_000.5, 3_000_000.5].map(isInReach)).toEqual([false, true]);
});
