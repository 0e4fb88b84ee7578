// The numbers are those of the behaviours in docs/charger-behaviours.md.
import { expect, test } from 'vitest';
import { HOUR, MINUTE, Rig } from '../helpers/rig.js';
import { current, energy, obeying, power, WireCharger } from '../helpers/wire-charger.js';

const charging = async (options) => WireCharger.charging(await Rig.start(), options);
const volts = (value, phase) => ({ measurand: 'Voltage', value, phase });

test.for([
  [
    '16. phases labelled against neutral',
    [power(1_000, { phase: 'L1-N' }), power(2_000, { phase: 'L2-N' }), power(9, { phase: 'L1-L2' })],
    3_000,
  ],
  ['16. a total before its phases', [power(3_000), power(1_000, { phase: 'L1' })], 3_000],
  ['17. kW in any case', [power('7.4', { unit: 'KW' })], 7_400],
  ['17. a multiplier', [power(74, { unitOfMeasure: { unit: 'W', multiplier: 2 } })], 7_400],
  ['17. a unit that is no power', [power(7_400, { unit: 'var' })], null],
  ['18. current and voltage alone', [current(10), current(10, 'L2'), volts(240, 'L1-N'), volts(220, 'L2-N')], 4_600],
  ['19. neutral is no line', [current(10), current(10, 'N'), volts(230, 'L1-N'), volts(0, 'N')], 2_300],
  ['19. export is not believed', [power(3_000), { measurand: 'Power.Active.Export', value: 3_000 }], 3_000],
  ['20. the house at the inlet', [power(9_000, { location: 'Inlet' }), power(3_000, { location: 'Outlet' })], 3_000],
  ['20. a meter that is only at the inlet', [power(3_000, { location: 'Inlet' })], 3_000],
  ['21. what is no number', ['', ' ', null, true, [], '0x10', 'NaN', '1e999'].map((value) => power(value)), null],
  ['21. what is no power of a car', [power(-5_000)], null],
  ['22. an invented context among rubbish', [null, 7, power(3_000, { context: 'Made.Up' })], 3_000],
  ['22. one sample that is not in a list', power(3_000), 3_000],
])('%s', async ([, samples, expectedW]) => {
  const charger = await charging();
  await charger.meter(samples);
  expect(await charger.powerW()).toBe(expectedW);
});

test.for([
  ['14. local time without a zone, ahead', (charger) => charger.stamp(2 * HOUR).replace('Z', ''), 0],
  ['14. local time without a zone, behind', (charger) => charger.stamp(-5 * HOUR).replace('Z', ''), 0],
  ['14. no timestamp', () => null, 0],
  ['15. a clock that was never set', () => '1970-01-01T00:00:05Z', 0],
  ['15. a clock two hours ahead', (charger) => charger.stamp(2 * HOUR), 2 * HOUR],
  ['15. a clock ten minutes behind', (charger) => charger.stamp(-10 * MINUTE), -10 * MINUTE],
])('%s: readings count, and a limit is in force by its clock', async ([, stampOf, clockErrorMs]) => {
  const charger = await charging();
  for (const drawW of [11_000, 11_020, 11_000, 11_030, 11_020, 11_010, 11_040]) {
    await charger.rig.run(5_000);
    await charger.meter([power(drawW)], { timestamp: stampOf(charger) });
  }
  expect(await charger.powerW()).toBe(11_040);
  await charger.permit();
  await charger.rig.run(1_000);
  expect(charger.profiles()[0].startSchedule).toBe(charger.stamp(clockErrorMs - MINUTE));
});

test('15. one stamp from the future hides no later reading', async () => {
  const charger = await charging();
  await charger.meter([power(1_000)], { timestamp: charger.stamp(2 * HOUR) });
  await charger.meterFor(5_000, [power(2_000)]);
  expect(await charger.powerW()).toBe(2_000);
});

test('17. power that disagrees with the energy register is flagged, not rescaled', async () => {
  const charger = await charging();
  for (let minute = 0; minute < 26; minute++) {
    await charger.meter([power('11.0'), energy(183 * minute)]);
    await charger.rig.run(MINUTE);
  }
  await charger.meter([power('11.0'), energy(183 * 26)]);
  const view = await charger.view();
  expect(view.connectors[0].powerW).toBe(11);
  expect(view.shown.meterErrorPct).toBeLessThan(-99);
  expect(view.fitness).toBe('unfit');
});

test('18. a coarse register gives no power at first, later an estimate, and no limit rests on it', async () => {
  const charger = await charging();
  await charger.permit();
  const powersW = [];
  for (let s = 0; s <= 1_000; s += 10) {
    await charger.meter([energy(100 * Math.floor((7_200 * s) / 360_000))]);
    powersW.push(await charger.powerW());
    await charger.rig.run(10_000);
  }
  expect(powersW.slice(0, 15)).toEqual(Array(15).fill(null));
  expect(Math.abs(powersW.at(-1) - 7_200)).toBeLessThanOrEqual(400);
  expect(await charger.connector()).toMatchObject({ powerSource: 'energy', session: { reason: 'unfit' } });
  expect(charger.profiles()).toEqual([]);
});

test('22. a meterValue that is an object is read, and one with nothing in it is counted', async () => {
  const charger = await charging();
  await charger.call('MeterValues', {
    connectorId: 1,
    meterValue: { timestamp: charger.stamp(), sampledValue: [power(3_000)] },
  });
  for (const params of [{ connectorId: 1, meterValue: 'x' }, { connectorId: 1 }])
    expect(await charger.call('MeterValues', params)).toEqual({});
  expect(await charger.view()).toMatchObject({ connectors: [{ powerW: 3_000 }], problems: [{ count: 2 }] });
});

test('23. of a batch the newest counts in any order, and phases that come apart add up', async () => {
  const charger = await charging();
  await charger.rig.run(40_000);
  const entry = (agoMs, sample) => ({ timestamp: charger.stamp(-agoMs), sampledValue: [sample] });
  await charger.call('MeterValues', {
    connectorId: 1,
    meterValue: [entry(20_000, power(2)), entry(10_000, power(3)), entry(30_000, power(1))],
  });
  expect(await charger.powerW()).toBe(3);
  for (const [i, phase] of ['L1', 'L2', 'L3'].entries()) {
    await charger.call('MeterValues', { connectorId: 1, meterValue: [entry(20 - 5 * i, power(2_000, { phase }))] });
  }
  expect(await charger.powerW()).toBe(6_000);
});

test('24. energy is credited only from like to like', async () => {
  const charger = await charging();
  for (const registerWh of [500, 520, 9_000_000, 9_000_020, 40, 60]) {
    await charger.meter([power(7_200), energy(registerWh), energy(1, { context: 'Transaction.Begin' })]);
    await charger.rig.run(10_000);
  }
  expect((await charger.connector()).session.deliveredWh).toBe(60);
});

test('25. a paused charger stays at zero while it lives, and a silent one becomes unknown', async () => {
  const charger = await charging();
  await charger.meter([power(7_000)]);
  await charger.rig.run(91_000);
  expect(await charger.powerW()).toBeNull();
  await charger.status('SuspendedEV');
  for (let minute = 0; minute < 5; minute++) {
    await charger.rig.run(MINUTE);
    await charger.call('Heartbeat', {});
  }
  expect(await charger.powerW()).toBe(0);
});

test('26. a newer reading outranks a status that is stuck', async () => {
  const charger = await charging();
  await charger.status('SuspendedEVSE');
  await charger.meterFor(30_000, [power(7_000)]);
  await charger.status('SuspendedEVSE');
  await charger.call('Heartbeat', {});
  expect(await charger.powerW()).toBe(7_000);
});

test('27. a slow meter is found out and not bid on; a reading is asked for only when overdue, by connector', async () => {
  const charger = await charging();
  await charger.permit();
  for (let minute = 0; minute < 6; minute++) {
    await charger.rig.run(MINUTE);
    await charger.meter(obeying(charger.profiles().at(-1)?.limit ?? 16));
  }
  expect(await charger.view()).toMatchObject({
    fitness: 'unfit',
    shown: { meterIntervalMs: MINUTE },
    connectors: [{ session: { limit: null } }],
  });
  expect((await charger.rig.api('/api/status')).body.pool.roomUpW).toBe(0);
  charger.requests = [];
  await charger.rig.run(69_000);
  expect(charger.asked('TriggerMessage')).toEqual([]);
  await charger.rig.run(6_000);
  expect(charger.asked('TriggerMessage')).toEqual([{ requestedMessage: 'MeterValues', connectorId: 1 }]);
});
