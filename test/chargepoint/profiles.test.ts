import { describe, expect, test } from 'vitest';
import { refusalOf } from '../../src/chargepoint/profiles/admission.js';
import { limitAt } from '../../src/chargepoint/profiles/composite.js';
import { compositeSchedule } from '../../src/chargepoint/profiles/composite-schedule.js';
import { ProfileStore } from '../../src/chargepoint/profiles/store.js';
import { supplyOf } from '../../src/chargepoint/profiles/supply.js';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const NONE = Number.POSITIVE_INFINITY;
const TX = { purpose: 'TxProfile' };
const MAX = { purpose: 'StationMax', connectorId: 0 };

const profile = (limit, changes) => ({
  id: limit,
  connectorId: 1,
  purpose: 'TxDefaultProfile',
  stackLevel: 0,
  kind: 'Absolute',
  startMs: 0,
  unit: 'A',
  periods: [{ startPeriod: 0, limit }],
  ...changes,
});
const periods = (limitByS) => Object.entries(limitByS).map(([s, limit]) => ({ startPeriod: Number(s), limit }));
const situation = ({ hardware, phases = 3, ...changes } = {}) => ({
  version: '1.6',
  connectorId: 1,
  startedMs: 0,
  sharers: 1,
  supply: supplyOf({ isDc: false, voltageV: 226, ...hardware }, { phases, maxA: 16 }),
  ...changes,
});
const ampsAt = (profiles, timesMs, changes) => timesMs.map((tMs) => limitAt(profiles, situation(changes), tMs).amps);

describe('the limit in force', () => {
  test.for([
    ['a TxProfile outranks a lower default at a higher level', [profile(6, { stackLevel: 5 }), profile(11, TX)], 11],
    ["the station's maximum caps a TxProfile", [profile(10, MAX), profile(16, TX)], 10],
    ["a TxProfile may stay under the station's maximum", [profile(10, MAX), profile(8, TX)], 8],
    ['the higher level prevails', [profile(20, { stackLevel: 1 }), profile(6)], 20],
    ["the station's default applies to the connector", [profile(9, { connectorId: 0 })], 9],
    ["another connector's does not", [profile(9, { connectorId: 2 })], NONE],
  ])('%s', ([, profiles, amps]) => expect(ampsAt(profiles, [0])).toEqual([amps]));

  test("a connector's default overrules the station's on 1.6, and the level decides on 2.0.1", () => {
    const profiles = [profile(6, { connectorId: 0, stackLevel: 2 }), profile(16)];
    expect(['1.6', '2.0.1'].flatMap((version) => ampsAt(profiles, [0], { version }))).toEqual([16, 6]);
  });

  test('a profile gives way outside its duration and its validity', () => {
    const times = [0, MINUTE, 2 * MINUTE - 1, 2 * MINUTE];
    for (const window of [
      { startMs: MINUTE, durationS: 60 },
      { validFromMs: MINUTE, validToMs: 2 * MINUTE },
    ])
      expect(ampsAt([profile(16), profile(8, { ...TX, ...window })], times)).toEqual([16, 8, 8, 16]);
  });

  test('a Relative schedule counts from the start of the transaction', () => {
    const relative = profile(0, { kind: 'Relative', durationS: 7_200, periods: periods({ 0: 6, 60: 10 }) });
    expect(ampsAt([relative], [HOUR, HOUR + MINUTE, 3 * HOUR], { startedMs: HOUR })).toEqual([6, 10, NONE]);
  });

  test('a Recurring schedule starts again each day or week', () => {
    const recurring = (recurrency) => [profile(6, { kind: 'Recurring', recurrency, startMs: HOUR, durationS: 3_600 })];
    const times = [0, HOUR, 2 * HOUR, DAY + HOUR, 7 * DAY + HOUR];
    expect(ampsAt(recurring('Daily'), times)).toEqual([NONE, 6, NONE, 6, 6]);
    expect(ampsAt(recurring('Weekly'), times)).toEqual([NONE, 6, NONE, NONE, 6]);
  });

  test.for([
    ['three phases are assumed', 1_380, undefined, { phases: 1 }, 2],
    ['numberPhases is followed', 1_380, 1, { phases: 1 }, 6],
    ['the voltage is the nominal one', 3 * 6 * 226, undefined, {}, 5.9],
    ['a car on more phases gets no more watts', 4_140, 1, {}, 6],
    ['some take them as they are', 6 * 226, undefined, { phases: 1, hardware: { wattsAsTheyAre: true } }, 6],
  ])('watts: %s', ([, limit, numberPhases, changes, amps]) => {
    const watts = profile(0, { unit: 'W', periods: [{ startPeriod: 0, limit, numberPhases }] });
    expect(ampsAt([watts], [0], changes)[0]).toBeCloseTo(amps, 1);
  });
});

test("the composite schedule merges all, and has the hardware's 32 A where nothing applies", () => {
  const profiles = [
    profile(1, { durationS: 1_800, periods: periods({ 0: 16, 300: 6, 1200: 20 }) }),
    profile(11, { ...TX, validToMs: 10 * MINUTE }),
    profile(13, { ...MAX, durationS: 1_500 }),
  ];
  const composite = (unit, durationS) =>
    compositeSchedule(profiles, [situation()], { startMs: MINUTE, durationS, unit }).periods;
  expect(composite('A', 3_600)).toMatchObject(periods({ 0: 11, 540: 6, 1140: 13, 1440: 20, 1740: 32 }));
  expect(composite('W', 540)).toEqual([{ startPeriod: 0, limit: 7_590, numberPhases: 3 }]);
});

describe('the store', () => {
  const ids = (profiles) => profiles.map(({ id }) => id);
  function withOwners(version, changes) {
    const store = new ProfileStore(version);
    store.setOwners(profile(16, changes), 0);
    return store;
  }

  test.for([
    ['1.6', 'the same id replaces', {}, { ...TX, id: 16 }, true, [16], [16]],
    ['2.0.1', 'the same id replaces', {}, { id: 16 }, true, [16], [16]],
    ['1.6', 'the same purpose and level replace', {}, {}, true, [8], [16]],
    ['1.6', 'another level is added', {}, { stackLevel: 1 }, true, [16, 8], []],
    ['1.6', "a connector's is added to the station's", { connectorId: 0 }, {}, true, [16, 8], []],
    ['2.0.1', 'the same purpose and level are refused', {}, {}, false, [16], []],
    ['2.0.1', "so is a connector's beside the station's", { connectorId: 0 }, {}, false, [16], []],
    ['2.0.1', 'unless their validities are apart', { validToMs: HOUR }, { validFromMs: HOUR }, true, [16, 8], []],
  ])('on %s %s', ([version, , owners, ours, isTaken, held, lost]) => {
    const store = withOwners(version, owners);
    expect([store.set(profile(8, ours), 0), ids(store.held), ids(store.lost)]).toEqual([isTaken, held, lost]);
  });

  test.for([
    [{ ids: [8], stackLevel: 5 }, [16]],
    [{ purpose: 'TxProfile' }, [16]],
    [{ connectorId: 1, stackLevel: 0 }, []],
    [{ purpose: 'TxProfile', stackLevel: 1 }, [16, 8]],
    [{}, []],
  ])('clearing %j leaves %j', ([criteria, held]) => {
    const store = withOwners('1.6');
    store.set(profile(8, TX), 0);
    expect([store.clear(criteria), ids(store.held)]).toEqual([held.length < 2, held]);
    expect(ids(store.lost)).toEqual(held.includes(16) ? [] : [16]);
  });
});

test.for([
  ['1.6', TX, {}, null],
  ['2.0.1', TX, {}, 'TxNotFound'],
  ['1.6', { ...TX, transactionId: '8' }, {}, 'TxNotFound'],
  ['1.6', { ...TX, connectorId: 0 }, {}, 'InvalidProfile'],
  ['1.6', { ...MAX, connectorId: 1 }, {}, 'InvalidProfile'],
  ['1.6', { startMs: undefined }, {}, null],
  ['2.0.1', { startMs: undefined }, {}, 'InvalidSchedule'],
  ['2.0.1', { kind: 'Relative' }, {}, 'InvalidSchedule'],
  ['1.6', { periods: periods({ 5: 6 }) }, {}, 'InvalidSchedule'],
  ['1.6', { stackLevel: 1 }, { stackLevelZeroOnly: true }, 'InvalidStackLevel'],
  ['1.6', {}, { wattsOnly: true }, 'UnsupportedRateUnit'],
])('on %s a profile with %j, at a charger with %j, meets the refusal %s', ([version, changes, hardware, refusal]) =>
  expect(refusalOf(profile(6, changes), { transactionId: '7', isDc: false }, version, hardware)).toBe(refusal),
);
