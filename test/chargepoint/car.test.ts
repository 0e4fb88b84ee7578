import { expect, test } from 'vitest';
import {
  batteryW,
  carDrawing,
  IDEAL_ONBOARD,
  MEASURED_LOSSES,
  onboardCharger,
  ratedW,
} from '../../src/chargepoint/car.js';
import { wishOf } from '../../src/chargepoint/driver.js';
import { readMeter } from '../../src/chargepoint/meter.js';
import { Outlet } from '../../src/chargepoint/outlet.js';
import { statedAtPlugIn } from '../../src/chargepoint/visit.js';
import { seededRandom } from '../../src/runtime/random.js';
import { HOUR, START_MS, visit } from '../helpers/rig.js';

function plugged(onboard, { car, ...changes } = {}, hardware = {}) {
  const outlet = new Outlet({
    voltageV: 230,
    reactionMs: 0,
    meterGain: 1,
    meterNoise: 0,
    readingAgeMs: 0,
    ...hardware,
  });
  outlet.plug(visit({ car: { ...car, onboard: { ...IDEAL_ONBOARD, ...onboard } }, ...changes }), START_MS);
  return outlet;
}
const drawsAt = (outlet, ...seconds) => seconds.map((s) => Math.round(outlet.drawW(START_MS + 1_000 * s)));

test.each([
  ['id3', { 4500: 94, 11000: 92 }],
  ['id4', { 4500: 85, 11000: 92 }],
  ['zoeR90', { 2000: 71, 4500: 88, 11000: 97 }],
  ['zoeR110', { 2000: 59, 4500: 76, 11000: 88 }],
])('the %s has its measured efficiencies, and a worse one below them', (name, efficienciesPct) => {
  const pctAt = (gridW) => Math.round((100 * batteryW({ onboard: { losses: MEASURED_LOSSES[name] } }, gridW)) / gridW);
  for (const [gridW, pct] of Object.entries(efficienciesPct)) expect(pctAt(Number(gridW))).toBe(pct);
  expect(pctAt(1_380)).toBeLessThan(Math.min(...Object.values(efficienciesPct)));
});

test('a car waits, ramps up and stays under its limit; it drops at once, and waits again after a pause', () => {
  const outlet = plugged({ uptake: 0.95, startMs: 20_000, rampAPerS: 1 });
  expect(drawsAt(outlet, 19, 20, 24, 60)).toEqual([0, 690, 3_450, 10_488]);
  outlet.setLimit(0, START_MS + 100_000, START_MS + 60_000);
  expect(drawsAt(outlet, 60, 119, 121)).toEqual([0, 0, 1_380]);
});

test('a reactive car needs more than 6 A, and its watts are far under amps times volts', () => {
  const outlet = plugged({ leastA: 8, reactiveVarPerPhase: 4_600 / 3 });
  outlet.setLimit(7, START_MS + HOUR, START_MS);
  expect(drawsAt(outlet, 1)).toEqual([0]);
  outlet.setLimit(8, START_MS + HOUR, START_MS + 1_000);
  expect(readMeter(outlet, START_MS + 2_000, () => 0.5)).toMatchObject({ lineA: 8, powerW: 3_051 });
});

test('a reading is as old as its meter is slow', () => {
  const outlet = plugged({ rampAPerS: 1 }, {}, { readingAgeMs: 3_000 });
  expect([readMeter(outlet, START_MS + 9_000, () => 0.5).powerW, ...drawsAt(outlet, 9)]).toEqual([7 * 690, 10 * 690]);
});

test('a driver is judged in the battery: the wish at the meter is not enough, and more than the wish is not owed', () => {
  const outcome = (changes) => {
    const outlet = plugged(
      { losses: MEASURED_LOSSES.zoeR110 },
      { leavesMs: START_MS + 5 * HOUR, energyWh: 20_000, ...changes },
    );
    outlet.setLimit(6, START_MS + 6 * HOUR, START_MS);
    return [outlet.unplug(START_MS + 5 * HOUR), outlet.lifetimeWh];
  };
  expect(outcome()).toMatchObject([{ isShort: true, neededWh: 20_000, missedWh: expect.closeTo(4_513, -1) }, 20_700]);
  expect(outcome({ statedWh: 15_000 })[0]).toMatchObject({ isShort: false, missedWh: expect.closeTo(4_513, -1) });
});

test('measured cars keep to the measured ranges, and draw the power that a file gives', () => {
  const random = seededRandom(1, 'cars');
  const onboards = Array.from({ length: 1_000 }, () => onboardCharger('measured', random));
  const rangeOf = (name) => [Math.min, Math.max].map((end) => end(...onboards.map((onboard) => onboard[name])));
  expect(rangeOf('startMs').map((ms) => Math.round(ms / 1_000))).toEqual([10, 40]);
  expect(rangeOf('rampAPerS')).toEqual([expect.closeTo(0.2, 1), expect.closeTo(4, 1)]);
  expect(rangeOf('leastA')).toEqual([6, 8]);
  for (const onboard of onboards)
    expect(Math.abs(ratedW(carDrawing(10_500, 60_000, onboard)) - 10_500)).toBeLessThan(400);
});

test('each kind of driver tells only its share', () => {
  const told = (driver, energyWh) => {
    const stay = visit({ energyWh });
    return wishOf({ ...stay, ...statedAtPlugIn(stay, driver, () => 0.5) });
  };
  const when = { permission: true, mayPause: true, departureMs: START_MS + 12 * HOUR };
  expect(told('exact', 8_000)).toEqual({ ...when, energyWh: 8_000, batteryWh: 80_000, startSocPct: 13 });
  expect([told('departure', 8_000), told('departure', 31_000)]).toEqual(
    [25_000, 31_000].map((energyWh) => ({ ...when, energyWh })),
  );
  expect(wishOf(visit({ driver: 'standing' }))).toBeNull();
});
