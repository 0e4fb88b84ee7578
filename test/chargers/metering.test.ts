// The numbers are those of the behaviours in docs/charger-behaviours.md.
import { expect, test } from 'vitest';
import { ChargerClock } from '../../src/bsp/ocpp/metering/charger-clock.js';
import { ConnectorMeter } from '../../src/bsp/ocpp/metering/connector-meter.js';
import { readSamples } from '../../src/bsp/ocpp/metering/samples.js';
import { HOUR, MINUTE, Rig, START_MS } from '../helpers/rig.js';
import { current, energy, obeying, power, WireCharger } from '../helpers/wire-charger.js';

const charging = async (options) => WireCharger.charging(await Rig.start(), options);
const volts = (value, phase) => ({ measurand: 'Voltage', value, phase });
const amps = (value) => ({ measurand: 'Current.Import', value });
const exported = (value, more) => ({ measurand: 'Power.Active.Export', value, ...more });
const exportedAmps = (value, phase) => ({ measurand: 'Current.Export', value, phase });
const onEachLine = (sampleAt) => ['L1', 'L2', 'L3'].map(sampleAt);

test.for([
  [
    '16. phases labelled against neutral',
    [power(1_000, { phase: 'L1-N' }), power(2_000, { phase: 'L2-N' }), power(9, { phase: 'L1-L2' })],
    3_000,
  ],
  ['16. a total before its phases', [power(3_000), power(1_000, { phase: 'L1' })], 3_000],
  ['16. one phase that poses as the total', [power(3_680), ...onEachLine((phase) => power(3_680, { phase }))], 11_040],
  ['16. a total a little under its phases', [power(10_000), ...onEachLine((phase) => power(3_680, { phase }))], 10_000],
  ['17. kW in any case', [power('7.4', { unit: 'KW' })], 7_400],
  ['17. a multiplier', [power(74, { unitOfMeasure: { unit: 'W', multiplier: 2 } })], 7_400],
  ['17. a unit that is no power', [power(7_400, { unit: 'var' })], null],
  ['18. current and voltage alone', [current(10), current(10, 'L2'), volts(240, 'L1-N'), volts(220, 'L2-N')], 4_600],
  ['19. neutral is no line', [current(10), current(10, 'N'), volts(230, 'L1-N'), volts(0, 'N')], 2_300],
  ['19. an export that only mirrors the import', [power(3_000), exported(3_000)], 3_000],
  ['19. an export of 0', [power(3_000), exported(0)], 3_000],
  ['19. an export of 0 beside currents', [exported(0), ...onEachLine((phase) => current(10, phase))], 6_900],
  ['19. an export of 0 and nothing else', [exported(0)], null],
  ['19. the charging current filed as export', [power(3_000), exportedAmps(13)], 3_000],
  ["19. the house's export at the inlet", [power(3_000), exported(5_000, { location: 'Inlet' })], 3_000],
  ['19. a meter that idles under zero', [power(-40), exported(15)], 0],
  ['20. the house at the inlet', [power(9_000, { location: 'Inlet' }), power(3_000, { location: 'Outlet' })], 3_000],
  ['20. a meter that is only at the inlet', [power(3_000, { location: 'Inlet' })], 3_000],
  ['21. what is no number', ['', ' ', null, true, [], '0x10', 'NaN', '1e999'].map((value) => power(value)), null],
  ['21. what is no power of a car', [power(-5e9), power(5e9, { phase: 'L1' })], null],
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

test.for([
  ['export beside an import of 0', [power(0), exported(5_000)], -5_000],
  ['export alone, in kW', [exported(5, { unit: 'kW' })], -5_000],
  ['export with a sign', [power(0), exported(-5_000)], -5_000],
  ['export by phase', onEachLine((phase) => exported(2_000, { phase })), -6_000],
  [
    'import on one phase and export on another',
    [power(1_000, { phase: 'L1' }), exported(3_000, { phase: 'L2' })],
    -2_000,
  ],
  ['a negative import', [power(-5_000)], -5_000],
  ['a negative import that is also given as export', [power(-5_000), exported(5_000)], -5_000],
  ['export currents beside an import of 0', [power(0), ...onEachLine((phase) => exportedAmps(10, phase))], -6_900],
])('19. %s replaces the last draw', async ([, samples, expectedW]) => {
  const charger = await charging();
  await charger.meter([power(7_000)]);
  await charger.meterFor(5_000, samples);
  expect(await charger.powerW()).toBe(expectedW);
});

test('19. currents alone show export, and an export that falls to 0 ends it', async () => {
  const charger = await charging({ protocol: 'ocpp2.0.1' });
  await charger.meterFor(
    5_000,
    onEachLine((phase) => current(-10, phase)),
  );
  expect(await charger.powerW()).toBe(-6_900);
  await charger.meterFor(5_000, onEachLine((phase) => [current(0, phase), exportedAmps(8, phase)]).flat());
  expect(await charger.powerW()).toBe(-5_520);
  await charger.meterFor(5_000, [exported(4_000)]);
  await charger.meterFor(5_000, [exported(0)]);
  expect(await charger.powerW()).toBe(0);
});

/** Reports every 5 s, with a register that rises by `drawW` in steps of `stepWh`. Gives what the operator saw. */
async function meterWithRegister(charger, { durationMs, samples, drawW, stepWh = 1, refreshMs = 5_000 }) {
  const seen = [];
  const startWh = charger.registerWh ?? 12_345.6;
  for (let ms = 0; ms < durationMs; ms += 5_000) {
    const registerWh = startWh + (drawW * (ms - (ms % refreshMs))) / HOUR;
    await charger.meter([...samples, energy(stepWh * Math.floor(registerWh / stepWh))]);
    const { powerW, powerSource } = await charger.connector();
    seen.push([powerW, powerSource]);
    await charger.rig.run(5_000);
  }
  charger.registerWh = startWh + (drawW * durationMs) / HOUR;
  return seen;
}

test.for([
  ['three phases, no label', { samples: [amps(16)], drawW: 11_040 }, 15_000],
  ['three phases, on L1', { samples: [current(16), volts(240, 'L1-N')], drawW: 11_520 }, 15_000],
  ['two phases', { samples: [amps(16)], drawW: 7_360 }, 15_000],
  ['one phase', { samples: [current(16)], drawW: 3_680 }, 15_000],
  ['the voltage between lines', { samples: [amps(16), volts(400)], drawW: 11_085 }, 15_000],
  ['direct current', { samples: [amps(100), volts(400)], drawW: 40_000 }, 15_000],
  ['three phases, steps of 100 Wh', { samples: [amps(16)], drawW: 11_040, stepWh: 100 }, 70_000],
  ['one phase, steps of 100 Wh', { samples: [amps(16)], drawW: 3_680, stepWh: 100 }, 170_000],
  ['three phases, steps of 1 kWh', { samples: [amps(32)], drawW: 22_080, stepWh: 1_000 }, 290_000],
  ['one phase, a register that lags', { samples: [amps(16)], drawW: 3_680, refreshMs: 15_000 }, 60_000],
])('18. a lone current is an estimate until the register shows its phases: %s', async ([, car, knownWithinMs]) => {
  const seen = await meterWithRegister(await charging(), { ...car, durationMs: knownWithinMs + 40_000 });
  const known = seen.findIndex(([, source]) => source !== 'energy');
  expect(known).toBeGreaterThan(0);
  expect(known).toBeLessThan(knownWithinMs / 5_000);
  expect(seen.slice(known)).toEqual(Array(seen.length - known).fill([car.drawW, 'current']));
  expect(Math.max(...seen.map(([powerW]) => powerW))).toBe(car.drawW);
});

test('18. a lone current without a register is shown, and no limit rests on it', async () => {
  const charger = await charging();
  await charger.permit();
  await charger.meterFor(2 * MINUTE, [amps(16)]);
  expect(await charger.connector()).toMatchObject({ powerW: 3_680, powerSource: 'energy' });
  expect(charger.profiles()).toEqual([]);
});

test('18. a limit on a lone current counts all its phases', async () => {
  const charger = await charging();
  await meterWithRegister(charger, { durationMs: MINUTE, samples: [amps(10)], drawW: 6_900 });
  await charger.permit({ mayPause: false });
  await meterWithRegister(charger, { durationMs: 10_000, samples: [amps(10)], drawW: 6_900 });
  const { limit } = (await charger.connector()).session;
  expect(limit.powerW / limit.level).toBe(690);
});

test('18. a car that drops to one phase is followed', async () => {
  const charger = await charging();
  await meterWithRegister(charger, { durationMs: 40_000, samples: [amps(16)], drawW: 11_040 });
  const seen = await meterWithRegister(charger, { durationMs: 90_000, samples: [amps(16)], drawW: 3_680 });
  expect(seen.at(-1)).toEqual([3_680, 'current']);
});

test.for([
  ['a current', [exportedAmps(16)]],
  ['a power', [power(0), exported(11_040)]],
  ['a negative import', [power(-11_040)]],
])('19. %s that says export while the import register keeps pace is charging', async ([, samples]) => {
  const seen = await meterWithRegister(await charging(), { durationMs: MINUTE, samples, drawW: 11_040 });
  expect(seen.at(-1)[0]).toBe(11_040);
});

test('19. export beside an import register at rest stays export', async () => {
  const charger = await charging();
  await meterWithRegister(charger, { durationMs: 20_000, samples: [power(11_040)], drawW: 11_040 });
  const seen = await meterWithRegister(charger, { durationMs: MINUTE, samples: [exported(5_000)], drawW: 0 });
  expect(seen).toEqual(Array(12).fill([-5_000, 'meter']));
});

test('16. a register without a phase is not the total when its phases add up to more', async () => {
  const charger = await charging();
  for (const lineWh of [1_000, 1_010, 1_020]) {
    await charger.meter([power(10_800), energy(lineWh), ...onEachLine((phase) => energy(lineWh, { phase }))]);
    await charger.rig.run(10_000);
  }
  expect((await charger.connector()).session.deliveredWh).toBe(60);
});

test('18. the next car has its own phases, and a sum of currents is no line current', () => {
  const [meter, clock] = [new ConnectorMeter(), new ChargerClock()];
  let [nowMs, registerWh] = [START_MS, 1];
  const take = (currentA, drawW) => {
    nowMs += 10_000;
    registerWh += drawW / 360;
    return meter.take(readSamples({ sampledValue: [amps(currentA), energy(Math.round(registerWh))] }), clock, nowMs);
  };
  const third = (...car) => [take(...car), take(...car), take(...car)][2];
  expect(third(16, 11_040)).toMatchObject({ power: { drawW: 11_040, source: 'current' }, currentA: 16 });
  meter.restart();
  expect(take(48, 11_040).power.source).toBe('energy');
  expect(third(48, 11_040)).toMatchObject({ power: { drawW: 11_040, source: 'current' }, currentA: undefined });
});
