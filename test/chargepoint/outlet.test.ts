import { expect, test } from 'vitest';
import { imperfectHardware } from '../../src/chargepoint/hardware.js';
import { Outlet } from '../../src/chargepoint/outlet.js';
import { seededRandom } from '../../src/runtime/random.js';
import { HOUR, START_MS, visit } from '../helpers/rig.js';

function plugged(changes, hardware) {
  const outlet = new Outlet({ voltageV: 230, reactionMs: 5_000, ...hardware });
  outlet.plug(visit(changes), START_MS);
  return outlet;
}

test('a limit acts after the reaction time, gives nothing under 6 A, and ends by itself', () => {
  const outlet = plugged();
  const drawAt = (tMs) => outlet.drawW(START_MS + tMs);
  outlet.setLimit(6, START_MS + 60_000, START_MS);
  expect([drawAt(4_999), drawAt(5_000)]).toEqual([11_040, 4_140]);
  outlet.setLimit(5, START_MS + 60_000, START_MS + 10_000);
  expect([drawAt(15_000), drawAt(60_000)]).toEqual([0, 11_040]);
});

test('power tapers near full, and stops at the target', () => {
  const outlet = plugged({ startWh: 70_000, energyWh: 10_000 });
  const [early, late, done] = [0.1, 1, 2].map((hours) => outlet.drawW(START_MS + hours * HOUR));
  expect([early, done, outlet.charge.chargedWh]).toEqual([11_040, 0, 10_000]);
  expect(late).toBeLessThan(6_000);
});

test('a driver who was held back too long is short, unless they left early', () => {
  const outcome = (changes) => {
    const outlet = plugged({ leavesMs: START_MS + 4 * HOUR, ...changes });
    outlet.setLimit(0, START_MS + HOUR, START_MS);
    return outlet.projectedOutcome(START_MS + 10_000);
  };
  expect(outcome({ energyWh: 30_000 }).isShort).toBe(false);
  expect(outcome({})).toMatchObject({ isShort: true, missedWh: expect.closeTo(6_865, -1) });
  expect(outcome({ statedDepartureMs: START_MS + 6 * HOUR })).toMatchObject({ isShort: false, leftEarly: true });
});

test('a default fleet reacts in 1 to 10 s, and a few of it ignore limits', () => {
  const fleet = Array.from({ length: 1_000 }, (_, i) => imperfectHardware(seededRandom(1, `charger/${i}`)));
  expect(fleet.every(({ reactionMs }) => reactionMs >= 1_000 && reactionMs <= 10_000)).toBe(true);
  const ignoring = fleet.filter(({ ignoresLimits }) => ignoresLimits);
  expect(ignoring.length).toBeGreaterThan(15);
  const outlet = plugged({}, ignoring[0]);
  outlet.setLimit(6, START_MS + HOUR, START_MS);
  expect(outlet.drawW(START_MS + 60_000)).toBeGreaterThan(10_000);
});

test('a sleeping car will be short, unless its wake-up is under way', () => {
  const outlet = plugged({}, { carsSleep: true });
  outlet.setLimit(0, START_MS + 60_000, START_MS);
  expect(outlet.projectedOutcome(START_MS + 100_000).isShort).toBe(true);
  outlet.setLimit(0, START_MS + 115_000, START_MS + 100_000);
  expect([101_000, 110_000].map((tMs) => outlet.projectedOutcome(START_MS + tMs).isShort)).toEqual([false, false]);
});
