import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { schedule } from '../../src/bsp/planning/plan.js';
import { PLANS } from '../../src/bsp/planning/plans/index.js';
import { between, seededRandom } from '../../src/runtime/random.js';
import { SEEDED } from '../helpers/basics.js';

const HOUR = 3_600_000;
const SLOT = HOUR / 4;
const AC = { floorLevel: 6, wattsPerLevel: 230, uptake: 1, reactiveVar: 0, fullW: 3_680, isDc: false, levels: null };
const FAST = { ...AC, fullW: 7_360 };

const need = (changes) => ({
  steps: AC,
  remainingWh: 10_000,
  likelyWh: changes?.remainingWh ?? 10_000,
  reserveWh: 0,
  deadlineMs: 10 * HOUR,
  mayPause: true,
  ...changes,
});
const outlook = (changes) => ({
  nowMs: 0,
  slotMs: SLOT,
  ispMs: SLOT,
  isRoomWanted: true,
  isCrowded: false,
  limitW: Number.POSITIVE_INFINITY,
  loadW: () => 0,
  forecastW: () => 0,
  priceCentsPerMWh: () => 0,
  ...changes,
});
const sum = (values) => values.reduce((total, value) => total + value, 0);

const V2G = {
  leastW: 1_400,
  mostW: 3_500,
  spareWh: 8_000,
  allowedWh: 10_000,
  refillPerWh: 1 / 0.85,
  isUnderWay: false,
};

/** Plans anew at every slot for the cars that have arrived. Gives the area's load in each slot, and what is left unmet. */
function live(plan, cars, area, slots) {
  const left = cars.map(({ remainingWh }) => remainingWh);
  const givenWh = cars.map(() => 0);
  const dischargeOf = ({ discharge, remainingWh }, i) =>
    discharge && {
      ...discharge,
      spareWh: discharge.spareWh + (remainingWh - left[i]) / discharge.refillPerWh,
      allowedWh: discharge.allowedWh - givenWh[i],
    };
  let lastLoadW;
  const loadsW = Array.from({ length: slots }, (_, index) => {
    const nowMs = index * SLOT;
    const here = [...cars.keys()].filter(
      (i) => cars[i].arrivesMs <= nowMs && nowMs < cars[i].deadlineMs && (left[i] > 0 || cars[i].discharge),
    );
    const needs = here.map((i) => ({
      ...cars[i],
      remainingWh: left[i],
      likelyWh: left[i],
      discharge: dischargeOf(cars[i], i),
    }));
    const powersW = schedule(plan, needs, outlook({ ...area, nowMs, lastLoadW }), 1).map(([powerW]) => powerW);
    for (const [rank, i] of here.entries()) {
      const energyWh = powersW[rank] / 4;
      givenWh[i] -= Math.min(0, energyWh);
      left[i] = Math.max(0, left[i] - energyWh * (energyWh < 0 ? cars[i].discharge.refillPerWh : 1));
    }
    lastLoadW = area.loadW(nowMs) + sum(powersW);
    return lastLoadW;
  });
  return { loadsW, unmetWh: sum(left), mostGivenWh: Math.max(...givenWh) };
}

/** From noon to noon: households with an evening peak, and commuters who are home from five until seven. */
const householdsW = (meanW) => (tMs) => meanW * (1 + 0.45 * Math.cos((2 * Math.PI * (tMs / HOUR - 7)) / 24));
function commuters(count, random) {
  const atSlot = (from, until) => Math.round(4 * between(random, from, until)) * SLOT;
  return Array.from({ length: count }, () =>
    need({
      steps: { ...AC, wattsPerLevel: 218.75, fullW: 3_500 },
      remainingWh: 36_000 * (0.8 - between(random, 0.2, 0.8)),
      arrivesMs: atSlot(4.5, 8),
      deadlineMs: atSlot(18, 20),
    }),
  );
}

test('cheapest: the worked case charges in slots 1,1,0,0,0,0,1,1,1,1', () => {
  const prices = [1, 1, 2, 3, 3, 2, 2, 1, 1, 1];
  const steps = { ...AC, wattsPerLevel: 250, fullW: 5_000 };
  const priced = outlook({ slotMs: HOUR, priceCentsPerMWh: (tMs) => prices[tMs / HOUR] ?? 0 });
  const planFor = (remainingWh) => schedule(PLANS.cheapest, [need({ steps, remainingWh })], priced, 10)[0];
  expect(planFor(30_000).map((powerW) => powerW / 5_000)).toEqual([1, 1, 0, 0, 0, 0, 1, 1, 1, 1]);
  expect(planFor(27_000).map((powerW) => powerW / 1_000)).toEqual([5, 5, 0, 0, 0, 0, 2, 5, 5, 5]);
});

test('flatten keeps 100 cars within a 250 kVA transformer that they overload when uncontrolled', () => {
  const cars = commuters(100, seededRandom(1, 'transformer'));
  const area = { loadW: householdsW(110_000) };
  const uncontrolled = live(PLANS.asap, cars, area, 96);
  const flattened = live(PLANS.flatten, cars, { ...area, limitW: 250_000 }, 96);
  const roughness = ({ loadsW }) => sum(loadsW.slice(1).map((loadW, i) => (loadW - loadsW[i]) ** 2));
  expect(Math.max(...uncontrolled.loadsW)).toBeGreaterThan(300_000);
  expect(Math.max(...flattened.loadsW)).toBeLessThanOrEqual(250_000);
  expect(roughness(flattened)).toBeLessThan(roughness(uncontrolled) / 2);
  expect(flattened.unmetWh).toBeLessThan(1);
});

test('following the forecast cuts the deviation from it, the more so the more cars are electric', () => {
  const cuts = [1, 25, 80].map((count) => {
    const random = seededRandom(2, 'forecast');
    const errorsW = Array.from({ length: 96 }, () => between(random, -40_000, 40_000));
    const usual = { loadW: householdsW(110_000), isCrowded: true };
    // The forecast is a usual day, on which other cars charged slowly.
    const { loadsW: forecastsW } = live(PLANS.flexible, commuters(count, random), usual, 96);
    const area = {
      ...usual,
      loadW: (tMs) => usual.loadW(tMs) + errorsW[tMs / SLOT],
      forecastW: (tMs) => forecastsW[tMs / SLOT],
    };
    const cars = commuters(count, random);
    const deviationW = (plan) => {
      const { loadsW, unmetWh } = live(plan, cars, area, 96);
      expect(unmetWh).toBeLessThan(1);
      return sum(loadsW.map((loadW, i) => Math.abs(loadW - forecastsW[i])));
    };
    return 1 - deviationW(PLANS['follow-forecast']) / deviationW(PLANS.flexible);
  });
  expect(cuts[0]).toBeGreaterThan(0);
  expect(cuts).toEqual(cuts.toSorted((a, b) => a - b));
});

test('flexible leaves room both ways while there is much to charge, and then holds the floor', () => {
  const [powersW] = schedule(
    PLANS.flexible,
    [need({ steps: FAST, remainingWh: 24_500, deadlineMs: 24 * HOUR })],
    outlook(),
    5,
  );
  expect(powersW).toEqual([4_370, 4_370, 4_370, 1_380, 1_380]);
});

test('flexible wastes nothing on a car with little room, or when no bid is in reach, and plans for what is likely', () => {
  const firstW = (changes, market) => schedule(PLANS.flexible, [need(changes)], outlook(market), 1)[0][0];
  expect([firstW({}), firstW({}, { isCrowded: true })]).toEqual([2_990, 1_380]);
  expect([firstW({ steps: FAST }), firstW({ steps: FAST }, { isRoomWanted: false })]).toEqual([1_380, 4_830]);
  expect(firstW({ steps: FAST, remainingWh: 40_000, likelyWh: 8_000 })).toBe(1_380);
});

describe.each(Object.keys(PLANS))('%s', (name) => {
  const plan = PLANS[name];
  const dearNow = { priceCentsPerMWh: (tMs) => 1e6 - tMs / SLOT };

  test('charges the reserve first, and an impossible request as far as it can', () => {
    const needs = [need({ reserveWh: 1_800 }), need({ remainingWh: 50_000, deadlineMs: HOUR })];
    expect(schedule(plan, needs, outlook({ ...dearNow, limitW: 1 }), 3)).toEqual([
      [3_680, 3_680, 0],
      [3_680, 3_680, 3_680],
    ]);
  });

  test('keeps to real steps and meets every deadline; the area limit yields only to those who cannot wait or pause', () => {
    const needArbitrary = fc
      .record({
        slots: fc.integer({ min: 1, max: 24 }),
        sharePct: fc.integer({ min: 1, max: 100 }),
        mayPause: fc.boolean(),
      })
      .map(({ slots, sharePct, mayPause }) =>
        need({ deadlineMs: slots * SLOT, remainingWh: (920 * slots * sharePct) / 100, mayPause }),
      );
    const property = fc.property(fc.array(needArbitrary, { maxLength: 8 }), fc.nat(30_000), (needs, limitW) => {
      const schedules = schedule(plan, needs, outlook({ ...dearNow, limitW, forecastW: () => 9_000 }), 24);
      const leftWh = (i, slot) => needs[i].remainingWh - sum(schedules[i].slice(0, slot)) / 4;
      for (const [i, powersW] of schedules.entries()) {
        expect(
          powersW.every((powerW) => powerW === 0 || (powerW >= 1_380 && powerW <= 3_680 && powerW % 230 === 0)),
        ).toBe(true);
        expect(leftWh(i, needs[i].deadlineMs / SLOT)).toBeLessThan(0.01);
      }
      for (let slot = 0; slot < 24; slot++) {
        if (sum(schedules.map((powersW) => powersW[slot])) <= limitW) continue;
        const couldWait = (one, i) => one.mayPause && leftWh(i, slot) <= 920 * (one.deadlineMs / SLOT - slot - 1);
        expect(needs.filter((one, i) => schedules[i][slot] > 0 && couldWait(one, i))).toEqual([]);
      }
    });
    fc.assert(property, { ...SEEDED, numRuns: 60 });
  });
});

test.each(['flatten', 'follow-forecast'])(
  '%s does better with discharge, the more so the more cars there are',
  (name) => {
    const gainsW = [2, 8, 20].map((count) => {
      const cars = commuters(count, seededRandom(3, 'discharge'));
      const area = { loadW: householdsW(300_000), forecastW: () => 340_000 };
      const errorW = (discharge) => {
        const { loadsW, unmetWh, mostGivenWh } = live(
          PLANS[name],
          cars.map((car) => ({ ...car, discharge })),
          area,
          96,
        );
        expect([unmetWh < 1, mostGivenWh <= V2G.allowedWh]).toEqual([true, true]);
        const aimW = name === 'flatten' ? sum(loadsW) / 96 : area.forecastW();
        return Math.sqrt(sum(loadsW.map((loadW) => (loadW - aimW) ** 2)) / 96);
      };
      return errorW(undefined) - errorW(V2G);
    });
    expect(gainsW[0]).toBeGreaterThan(0);
    expect(gainsW).toEqual(gainsW.toSorted((a, b) => a - b));
  },
);

test('cheapest discharges only where the spread pays for the losses and the wear', () => {
  const dischargeTerms = { wearCentsPerMWh: 8_000, roundTripBp: 8_500 };
  const givenWh = (dearCentsPerMWh) => {
    const priceCentsPerMWh = (tMs) => (tMs < HOUR ? dearCentsPerMWh : 10_000);
    const car = need({ remainingWh: 4_000, discharge: V2G, arrivesMs: 0 });
    const { mostGivenWh, unmetWh } = live(
      PLANS.cheapest,
      [car],
      { priceCentsPerMWh, dischargeTerms, loadW: () => 0 },
      40,
    );
    expect(unmetWh).toBeLessThan(1);
    return mostGivenWh;
  };
  expect(givenWh(19_700)).toBe(0);
  expect(givenWh(22_000)).toBeGreaterThan(3_000);
});

test('flatten goes on from the load that it planned last, and does not leap to a level of its own', () => {
  const cars = Array(10).fill(need({ steps: FAST }));
  const firstW = (lastLoadW) => sum(schedule(PLANS.flatten, cars, outlook({ lastLoadW }), 1).flat());
  expect(firstW(0)).toBeLessThan(4_000);
  expect(firstW(40_000)).toBeGreaterThan(34_000);
});
