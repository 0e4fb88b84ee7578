import fc from 'fast-check';
import { expect, test } from 'vitest';
import { controlStep, MAX_LIMIT_MS } from '../../src/bsp/control/control-step.js';
import { drawAt } from '../../src/bsp/control/steps.js';
import { SEEDED } from '../helpers/basics.js';

const HOUR = 3_600_000;

function vehicle({ level = 11, ...changes } = {}) {
  const usual = { floorLevel: 6, wattsPerLevel: 690, uptake: 1, reactiveVar: 0, fullW: 11_040, levels: null };
  const steps = { ...usual, ...changes.steps };
  return {
    expectedW: drawAt(steps, level),
    unseenW: 0,
    comingW: 0,
    needsUpkeep: true,
    wake: 'awake',
    limit: level === null ? null : { level, wattsPerLevel: steps.wattsPerLevel, untilMs: 600_000 },
    needsResend: false,
    isReachable: true,
    isMovable: true,
    isProven: true,
    mayPause: true,
    longestLimitMs: MAX_LIMIT_MS,
    pauses: 0,
    isActivated: false,
    departureMs: 12 * HOUR,
    remainingWh: 30_000,
    latestStartMs: 6 * HOUR,
    planLevel: 11,
    ceilingW: Number.POSITIVE_INFINITY,
    likelyWh: 30_000,
    discharge: null,
    isTurned: false,
    dischargeCeilingW: Number.POSITIVE_INFINITY,
    releaseMs: changes.latestStartMs ?? 6 * HOUR,
    ...changes,
    steps,
  };
}

const totalW = (vehicles) => vehicles.reduce((sumW, { expectedW }) => sumW + expectedW, 0);
const track = (vehicles, changeW) =>
  controlStep(vehicles, { type: 'track', drawW: totalW(vehicles) + changeW, deadbandW: 200, mayDischarge: true }, 0);
const levels = (vehicles, commands) =>
  vehicles.map((one) => commands.find((command) => command.vehicle === one)?.level);

test('power is taken from most slack first, and given to least slack first', () => {
  const pool = [2, 8, 5].map((hours) => vehicle({ latestStartMs: hours * HOUR }));
  expect(levels(pool, track(pool, -4_800))).toEqual([undefined, 6, 9]);
  expect(levels(pool, track(pool, 4_800))).toEqual([null, undefined, 13]);
});

test('nobody is paused until throttling is used up, and never one who forbids it', () => {
  const pool = [vehicle({ mayPause: false, latestStartMs: 9 * HOUR }), vehicle()];
  expect(levels(pool, track(pool, -6_900))).toEqual([6, 6]);
  expect(levels(pool, track(pool, -50_000))).toEqual([6, 0]);
});

test('pauses are spared: running cars take more first, and one that was paused before is paused last', () => {
  const pool = [vehicle({ level: 0, latestStartMs: HOUR }), vehicle({ level: 6 })];
  expect(levels(pool, track(pool, 4_140))).toEqual([undefined, 12]);
  const floored = [vehicle({ level: 6, pauses: 1, latestStartMs: 9 * HOUR }), vehicle({ level: 6 })];
  expect(levels(floored, track(floored, -4_140))).toEqual([undefined, 0]);
});

test('a pause for a setpoint is not renewed, but ended on the plan', () => {
  expect(controlStep([vehicle({ level: 0 })], { type: 'hold' }, 500_000)).toMatchObject([{ level: 11 }]);
});

test('a command that has not yet shown on the meter is not given twice', () => {
  const pool = [vehicle({ level: 6, unseenW: 3_450 }), vehicle()];
  expect(controlStep(pool, { type: 'track', drawW: 4_140 + 7_590, deadbandW: 200 }, 0)).toEqual([]);
});

test('while a resumed car is on its way, running cars bridge it, and no other is resumed or cut for it', () => {
  const starting = vehicle({ level: 11, expectedW: 0, comingW: 7_590, isResting: true });
  const pool = [starting, vehicle({ level: 0 }), vehicle({ level: 11 })];
  expect(levels(pool, track(pool, 7_590))).toEqual([undefined, undefined, null]);
  const ending = [vehicle({ level: 0 }), vehicle()];
  const commands = controlStep(ending, { type: 'track', drawW: 7_590, deadbandW: 200 }, 500_000);
  expect(commands.map(({ level }) => level)).toEqual([11, 11]);
});

test('what a charger fails to give goes to the next', () => {
  const pool = [vehicle({ level: 6, expectedW: 7_590, latestStartMs: 9 * HOUR }), vehicle()];
  expect(levels(pool, track(pool, -3_450))).toEqual([undefined, 6]);
});

test('a vehicle that needs full power is released whatever the setpoint, and made up for at once', () => {
  const pool = [vehicle({ isMovable: false }), vehicle()];
  expect(levels(pool, track(pool, 0))).toEqual([null, 6]);
});

test('after an activation the pool returns to its plan a little at a time', () => {
  const pool = Array.from({ length: 100 }, () => vehicle({ level: 6, isActivated: true }));
  const goal = { type: 'plan', isBidNear: false, maxUnseenW: 10_000 };
  expect(controlStep(pool, goal, 0).map(({ level }) => level)).toEqual([11, 11]);
  expect(controlStep([vehicle({ unseenW: 9_000 }), ...pool], goal, 0)).toEqual([]);
});

test('a limit is renewed shortly before it ends, and cut when the driver needs power sooner', () => {
  const renewedUntil = (one, nowMs) => controlStep([one], { type: 'hold' }, nowMs).map(({ untilMs }) => untilMs);
  expect(renewedUntil(vehicle(), 0)).toEqual([]);
  expect(renewedUntil(vehicle(), 500_000)).toEqual([500_000 + MAX_LIMIT_MS]);
  expect(renewedUntil(vehicle({ latestStartMs: 300_000 }), 0)).toEqual([300_000]);
});

test('whatever is asked: whole amps from the floor up, limits that end in time, and never further from the goal', () => {
  const vehicleArbitrary = fc
    .record({
      level: fc.constantFrom(null, 0, 6, 9, 13),
      wattsPerLevel: fc.constantFrom(230, 690),
      maxA: fc.constantFrom(16, 32),
      latestStartMs: fc.integer({ min: 600_000, max: 10 * HOUR }),
      mayPause: fc.boolean(),
      isReachable: fc.boolean(),
    })
    .map(({ wattsPerLevel, maxA, ...rest }) =>
      vehicle({ ...rest, steps: { floorLevel: 6, wattsPerLevel, fullW: wattsPerLevel * maxA } }),
    );
  const property = fc.property(
    fc.array(vehicleArbitrary, { maxLength: 30 }),
    fc.integer({ min: -200_000, max: 200_000 }),
    (pool, changeW) => {
      const commands = track(pool, changeW);
      for (const { vehicle: one, level, untilMs } of commands) {
        expect(one.isReachable).toBe(true);
        expect(level === null || (level === 0 && one.mayPause) || (Number.isInteger(level) && level >= 6)).toBe(true);
        expect(untilMs).toBeLessThanOrEqual(Math.min(one.latestStartMs, MAX_LIMIT_MS));
      }
      const movedW = commands.reduce(
        (sumW, { vehicle: one, level }) => sumW + drawAt(one.steps, level) - one.expectedW,
        0,
      );
      expect(Math.abs(changeW - movedW)).toBeLessThanOrEqual(Math.abs(changeW));
    },
  );
  fc.assert(property, SEEDED);
});

test('meter noise around half a step does not send a car to and fro', () => {
  const pool = [vehicle()];
  expect([360, -360, 390, -390].map((changeW) => levels(pool, track(pool, changeW))[0])).toEqual([
    undefined,
    undefined,
    12,
    10,
  ]);
});

const giver = ({ untilMs = HOUR, turnsLeft = 4, ...changes } = {}) =>
  vehicle({ discharge: { leastW: 1_380, mostW: 6_900, untilMs, turnsLeft }, ...changes });

test('discharge comes after every throttle and pause, from as few cars as will do, and is undone first', () => {
  const pool = [giver({ level: 0, untilMs: 2 * HOUR }), giver({ level: 0 }), vehicle({ level: 6 })];
  expect(levels(pool, track(pool, -4_140))).toEqual([undefined, undefined, 0]);
  expect(levels(pool, track(pool, -4_140 - 6_900))).toEqual([-10, undefined, 0]);
  const feeding = [giver({ level: -10 }), vehicle({ level: 6 })];
  expect(levels(feeding, track(feeding, 2_760))).toEqual([-6, undefined]);
});

test('a battery that has turned already is used again before another, and none without a call for it', () => {
  const pool = [giver({ level: 0, untilMs: 2 * HOUR }), giver({ level: 0, isTurned: true, turnsLeft: 3 })];
  expect(levels(pool, track(pool, -6_900))).toEqual([undefined, -10]);
  expect(controlStep(pool, { type: 'track', drawW: -6_900, deadbandW: 200, mayDischarge: false }, 0)).toEqual([]);
});

test('another car is started shortly before a discharge must end', () => {
  const poolEndingAt = (untilMs) => [
    giver({ level: -10, untilMs, limit: { level: -10, untilMs } }),
    giver({ level: 0 }),
  ];
  const secondLevel = (pool) => levels(pool, track(pool, 0))[1];
  expect([90_000, 70_000].map(poolEndingAt).map(secondLevel)).toEqual([undefined, -10]);
});
