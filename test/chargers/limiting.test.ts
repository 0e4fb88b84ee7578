// The numbers are those of the behaviours in docs/charger-behaviours.md.
import { expect, test } from 'vitest';
import { CommandQueue } from '../../src/bsp/ocpp/command-queue.js';
import { systemClock } from '../../src/runtime/clock.js';
import { HOUR, MINUTE, Rig, visit } from '../helpers/rig.js';
import { current, obeying, power, WireCharger } from '../helpers/wire-charger.js';

const settings = (values) => ({
  GetConfiguration: () => ({ configurationKey: Object.entries(values).map(([key, value]) => ({ key, value })) }),
});

/** A permitted session that has been given its first limit. */
async function limited(options, samples = obeying, wish = {}) {
  const charger = await WireCharger.charging(await Rig.start(), options);
  await charger.permit(wish);
  await charger.meterFor(20_000, samples);
  return charger;
}

test('28. measurands are read first, then written as one list with a fallback', async () => {
  const listsOf = async (options) => {
    const charger = await WireCharger.charging(await Rig.start(), options);
    await charger.rig.run(3_000);
    return charger
      .asked('ChangeConfiguration')
      .filter(({ key }) => key === 'MeterValuesSampledData')
      .map(({ value }) => value.split(',').length);
  };
  const picky = { ChangeConfiguration: ({ value }) => ({ status: value.length > 50 ? 'Rejected' : 'Accepted' }) };
  expect(await listsOf({ answers: picky })).toEqual([4, 2]);
  expect(await listsOf({ make: ['ABB', 'Terra AC'] })).toEqual([2]);
  expect(await listsOf({ make: ['ABB', 'Terra AC'], details: { quirks: { basicMeasurands: false } } })).toEqual([4]);
});

test('29. keys in any case and quoted items are understood, and amps are the default', async () => {
  const answers = settings({
    metervaluessampleddata: '"Voltage", "current.import", "Power.Active.Import","Energy.Active.Import.Register"',
    METERVALUESAMPLEINTERVAL: ' 5',
    chargingscheduleallowedchargingrateunit: ' "W" ',
  });
  const charger = await limited({ answers }, obeying(16));
  expect(charger.asked('ChangeConfiguration')).toEqual([]);
  expect(charger.profiles()[0]).toMatchObject({ chargingRateUnit: 'W', limit: 7_590 });
  expect((await limited()).profiles()[0]).toMatchObject({ chargingRateUnit: 'A', limit: 11 });
});

test('30. only the meter makes a charger count, and one that rejects or ignores a limit is left alone', async () => {
  const roomOf = async ({ rig }) => (await rig.api('/api/status')).body.pool.roomUpW;
  const [follows, ignores] = [await limited(), await limited({}, obeying(16))];
  expect(await roomOf(ignores)).toBe(0);
  await follows.meterFor(40_000, obeying);
  await ignores.meterFor(40_000, obeying(16));
  expect([await roomOf(follows), await roomOf(ignores)]).toEqual([3_450, 0]);
  expect(await ignores.view()).toMatchObject({
    unfitBecause: 'it does not follow limits',
    connectors: [{ session: { status: 4 } }],
  });
  // Each other form has a trial, and then it is left alone.
  await ignores.meterFor(15 * MINUTE, obeying(16));
  ignores.requests = [];
  await ignores.meterFor(15 * MINUTE, obeying(16));
  expect([ignores.profiles(), (await ignores.view()).fitness]).toEqual([[], 'unfit']);
  const rejects = await limited({ answers: { SetChargingProfile: () => ({ status: 'Rejected' }) } }, obeying(16));
  await rejects.meterFor(40_000, obeying(16));
  expect(await rejects.view()).toMatchObject({ fitness: 'unfit', connectors: [{ session: { limit: null } }] });
});

test('31. watts follow the phases that carry current, and limits keep to the levels that a charger has', async () => {
  const onePhase = [power(7_360), current(32), current(0, 'L2'), current(0, 'L3')];
  expect((await limited({ make: ['Huawei', 'SCharger'] }, onePhase)).profiles()[0]).toMatchObject({
    chargingRateUnit: 'W',
    limit: 21 * 230,
  });
  expect((await limited({ make: ['NEcharge', 'Pro'] })).profiles()[0].limit).toBe(10);
});

test('31. without currents, the phases are learned from the answer to a limit', async () => {
  const threePhasesAt10A = (amps) => [power(690 * Math.min(amps, 10))];
  const charger = await limited({}, threePhasesAt10A);
  await charger.meterFor(MINUTE, threePhasesAt10A);
  expect(await charger.view()).toMatchObject({ fitness: 'fit', connectors: [{ powerW: 8 * 690 }] });
});

test('32. one profile id at stack level 0, or the level that was set; only that id is cleared', async () => {
  const charger = await limited();
  await charger.permit({ permission: false });
  await charger.rig.run(1_000);
  const [{ chargingProfileId: id }] = charger.profiles();
  expect(charger.profiles()).toMatchObject(Array(2).fill({ chargingProfileId: id, stackLevel: 0 }));
  expect(charger.asked('ClearChargingProfile')).toEqual([{ id }]);
  expect((await limited({ details: { quirks: { stackLevel: 3 } } })).profiles()[0].stackLevel).toBe(3);
});

test('33. a profile is for the transaction; a default one, where needed, is cleared when the session ends', async () => {
  const usual = await limited();
  expect(usual.profiles()[0]).toMatchObject({ chargingProfilePurpose: 'TxProfile', transactionId: usual.tx });
  const charger = await limited({ protocol: 'ocpp2.0.1', make: ['BMW', 'Wallbox Plus'] });
  expect(charger.profiles()[0].chargingProfilePurpose).toBe('TxDefaultProfile');
  expect(charger.profiles()[0].transactionId).toBeUndefined();
  await charger.event('Ended', {});
  await charger.rig.run(3_000);
  expect(charger.asked('ClearChargingProfile')).toHaveLength(1);
});

test('34. an absolute profile is backdated a minute, and a relative one counts from the start of the session', async () => {
  const [absolute] = (await limited()).profiles();
  expect(absolute).toMatchObject({ chargingProfileKind: 'Absolute', duration: 121 * 60 });
  expect(Date.parse(absolute.validTo) - Date.parse(absolute.startSchedule)).toBe(121 * MINUTE);
  const charger = await WireCharger.charging(await Rig.start(), { make: ['Wall Box Chargers', 'PLP1'] });
  await charger.meterFor(10 * MINUTE, obeying);
  await charger.permit();
  await charger.rig.run(4_000);
  expect(charger.profiles()[0]).toMatchObject({ chargingProfileKind: 'Relative', duration: 130 * 60 + 4 });
  expect(charger.profiles()[0].startSchedule).toBeUndefined();
});

test('35. a limit ends in time for the driver, and a release raises it before it clears it', async () => {
  const departureMs = Date.UTC(2026, 0, 15, 21, 30);
  const charger = await limited({}, obeying, { departureMs, energyWh: 18_000 });
  expect(departureMs - Date.parse(charger.profiles()[0].validTo)).toBeGreaterThan((18_000 / 11_040) * HOUR);
  charger.requests = [];
  await charger.permit({ permission: false });
  await charger.rig.run(1_000);
  expect(charger.requests.map(({ action }) => action)).toEqual(['SetChargingProfile', 'ClearChargingProfile']);
  expect(charger.profiles()[0].limit).toBe(16);
});

/** One car whose floor is too much for the setpoint, so that only a pause will do. */
async function askedToPause(options) {
  const charger = await limited(options);
  const { rig } = charger;
  await rig.startTso();
  await charger.meterFor(2 * MINUTE, obeying);
  rig.wantedW = 1;
  await charger.meterFor(10_000, obeying);
  charger.arrival = await WireCharger.charging(rig, { id: 'CP2' });
  await charger.arrival.permit({ departureMs: rig.clock.nowMs() });
  await charger.arrival.meter([power(7_500)]);
  await charger.meterFor(30_000, obeying);
  return charger;
}

test('36. a pause is a limit of 0, never a stop; a limit that is overlooked after it is sent once more', async () => {
  const charger = await askedToPause();
  expect(charger.profiles().at(-1).limit).toBe(0);
  charger.requests = [];
  await charger.arrival.call('StopTransaction', { transactionId: charger.arrival.tx });
  await charger.rig.run(4_000);
  await charger.meterFor(20_000, obeying(16));
  expect(
    charger
      .profiles()
      .map(({ limit }) => limit)
      .slice(0, 2),
  ).toEqual([11, 11]);
  expect(charger.asked('RemoteStopTransaction')).toEqual([]);
});

test('37. nothing lies between 0 and the floor, which can be set, and which a car that stalls raises', async () => {
  const atFloor = async (options, samples) => {
    const rig = await Rig.start();
    await rig.startTso();
    const charger = await WireCharger.charging(rig, options);
    await charger.meterFor(40_000, samples);
    await charger.permit({ energyWh: 2_000 });
    await charger.meterFor(2 * MINUTE, samples);
    return charger;
  };
  expect((await atFloor({}, obeying)).profiles().at(-1).limit).toBe(6);
  expect((await atFloor({ details: { quirks: { floor: 10 } } }, obeying)).profiles().at(-1).limit).toBe(10);
  const stalling = (amps) => (amps < 8 ? [power(300)] : obeying(amps));
  const charger = await atFloor({}, stalling);
  await charger.meterFor(MINUTE, stalling);
  expect(
    charger
      .profiles()
      .map(({ limit }) => limit)
      .slice(-2),
  ).toEqual([7, 9]);
});

test('38. a charger that forbids pauses stays at its floor', async () => {
  expect((await askedToPause({ details: { quirks: { pause: false } } })).profiles().at(-1).limit).toBe(6);
});

test('38. a car that sleeps through a pause is woken, and is never paused again', async () => {
  const rig = await Rig.start();
  const arrival = (minute) =>
    visit({
      plugInMs: rig.clock.nowMs() + minute * MINUTE,
      statedDepartureMs: rig.clock.nowMs() + HOUR,
      leavesMs: rig.clock.nowMs() + (minute + 3) * MINUTE,
    });
  await rig.startTso();
  rig.startFleet([visit(), arrival(4), arrival(12)], { hardware: [{ carsSleep: true }] });
  rig.wantedW = 1;
  const sleeper = () => rig.connector(rig.sites[0].id);
  await rig.run(5 * MINUTE);
  expect(await sleeper()).toMatchObject({ powerW: 0, session: { limit: { isPause: true } } });
  await rig.run(6 * MINUTE);
  expect((await sleeper()).powerW).toBeGreaterThan(4_000);
  expect((await rig.api(`/api/chargers/${rig.sites[0].id}`)).body).toMatchObject({
    shown: { sleptThroughPause: true },
    problems: expect.arrayContaining([expect.objectContaining({ problem: expect.stringMatching(/did not resume/) })]),
  });
  await rig.run(100_000);
  expect((await sleeper()).session.limit).toMatchObject({ level: 8 });
});

test('39. a steady session costs only renewals, and a charger whose budget is spent is released', async () => {
  const steady = await limited();
  await steady.meterFor(HOUR, obeying);
  expect(steady.profiles().length).toBeLessThanOrEqual(3);

  const rig = await Rig.start({ gateway: { dailyWrites: 10 } });
  await rig.startTso();
  rig.startFleet([visit()]);
  await rig.run(2 * MINUTE);
  for (const wantedW of [3_000, -3_000, 3_000, -3_000]) {
    rig.wantedW = wantedW;
    await rig.run(2 * MINUTE);
  }
  const { body } = await rig.api(`/api/chargers/${rig.sites[0].id}`);
  expect(body).toMatchObject({ writesToday: 11, connectors: [{ session: { status: 4, limit: null } }] });
});

test('39. while a charger is slow to answer, only the newest limit waits, ahead of all else', async () => {
  const queue = new CommandQueue(systemClock);
  const ran = [];
  const put = (key, name, isUrgent) =>
    queue.put(key, {
      rank: isUrgent ? 'limit' : 'upkeep',
      run: () => new Promise((resolve) => setTimeout(resolve, 5, ran.push(name))),
    });
  put('limit', 'first', true);
  await Promise.resolve();
  put('setup', 'setup', false);
  for (const name of ['second', 'third']) put('limit', name, true);
  await queue.drained();
  expect(ran).toEqual(['first', 'third', 'setup']);
});
