import { describe, expect, test } from 'vitest';
import { BEHAVIOURS, misbehaviourOf } from '../../src/chargepoint/behaviours.js';
import { Bench } from '../helpers/bench-charger.js';
import { HOUR, MINUTE, START_MS } from '../helpers/rig.js';

const POWER = 'Power.Active.Import';
const DEFAULT = { purpose: 'TxDefaultProfile' };
const BRIEFLY = { patienceMs: 100 };
const given = (name, options) => Bench.start({ hardware: { [name]: true }, ...options });

test('a fifth of 1,000 chargers show every behaviour, on both versions', () => {
  const fleet = Array.from({ length: 1_000 }, (_, index) => Object.keys(misbehaviourOf(index, 0.2)));
  expect(fleet.filter((names) => names.length > 0)).toHaveLength(200);
  for (const isNewer of [true, false])
    expect(new Set(fleet.filter((_, index) => (index % 4 === 1) === isNewer).flat())).toEqual(new Set(BEHAVIOURS));
});

describe.each(['1.6', '2.0.1'])('on %s', (version) => {
  const isOld = version === '1.6';
  const stops = (bench) =>
    isOld
      ? bench.all('StopTransaction').map(({ reason, meterStop }) => [reason, meterStop])
      : bench.heard
          .filter(({ eventType }) => eventType === 'Ended')
          .map((end) => [end.transactionInfo.stoppedReason, end.meterValue[0].sampledValue[0].value]);
  const remoteStart = (bench) =>
    isOld
      ? bench.ask('RemoteStartTransaction', { connectorId: 1, idTag: 'R' })
      : bench.ask('RequestStartTransaction', {
          evseId: 1,
          remoteStartId: 5,
          idToken: { idToken: 'R', type: 'Central' },
        });
  const composite = (bench, more) =>
    bench.ask('GetCompositeSchedule', { [isOld ? 'connectorId' : 'evseId']: 1, duration: 600 }, more?.patienceMs);

  test('a limit of zero ends the transaction and its TxProfile, and a remote start begins another', async () => {
    const bench = await given('zeroEndsTransaction', { version });
    await bench.run(HOUR - 1_000);
    await bench.limit(0);
    await bench.run(10 * MINUTE);
    expect([bench.amps(), stops(bench)]).toEqual([0, [['Other', expect.closeTo(22_080, -1)]]]);
    expect(bench.heard.findLast(({ action }) => action !== 'Heartbeat').action).not.toBe('StatusNotification');
    expect([await remoteStart(bench), bench.amps()]).toEqual([{ status: 'Accepted' }, 32]);
  });

  test("a TxProfile above the owner's default is an overrun, for as long as it lasts", async () => {
    const bench = await given('ownerDefault', { version });
    const ownersA = bench.amps();
    await bench.limit(20, { duration: 61 });
    const reply = await composite(bench);
    expect((reply.chargingSchedule ?? reply.schedule).chargingSchedulePeriod).toMatchObject([
      { startPeriod: 0, limit: 20 },
      { startPeriod: 60, limit: ownersA },
    ]);
    await bench.run(5 * MINUTE);
    const overruns = [{ offeredA: 20, allowedA: ownersA, isLaterCap: false }];
    expect(bench.charger.ownerReport()).toMatchObject({ lost: [], overruns, longestOverrunMs: MINUTE });
  });

  test.for([
    ['resume', {}, 10, []],
    ['restart', {}, 20, ['PowerLoss']],
    ['wait', {}, 0, ['PowerLoss']],
    ['resume', { forgetsProfiles: true }, 32, []],
  ])('after a reboot to %s, with %j, it offers %i A', async ([afterwards, hardware, amps, reasons]) => {
    const bench = await Bench.start({ version, hardware });
    await bench.limit(20, { ...DEFAULT, id: 1 });
    await bench.limit(10);
    bench.charger.reboot(afterwards);
    expect(bench.amps()).toBe(0);
    await bench.run(MINUTE);
    expect([bench.amps(), stops(bench).map(([reason]) => reason)]).toEqual([amps, reasons]);
    expect(bench.all('BootNotification')).toHaveLength(2);
  });

  test('a transaction that began long ago makes a short Relative limit void', async () => {
    const bench = await given('joinsLate', { version });
    expect(bench.all('StartTransaction')).toEqual([]);
    expect([await bench.limit(6, { kind: 'Relative', duration: 7_200 }), bench.amps()]).toEqual(['Accepted', 32]);
    await bench.limit(6, { kind: 'Relative', duration: 4 * 3_600 });
    expect(bench.amps()).toBe(6);
  });

  test('it can keep its profiles to itself', async () => {
    expect(await composite(await given('hidesProfiles', { version }))).toEqual({ error: 'NotImplemented' });
    expect(await composite(await given('silentOnProfiles', { version }), BRIEFLY)).toBe('silence');
  });

  test('it can boot only when asked', async () => {
    const bench = await given('bootsOnlyWhenAsked', { version });
    expect(bench.all('BootNotification')).toHaveLength(0);
    await bench.ask('TriggerMessage', { requestedMessage: 'BootNotification' });
    expect(bench.all('BootNotification')).toHaveLength(1);
  });

  test('a reset ends the transaction', async () => {
    const bench = await Bench.start({ version });
    await bench.ask('Reset', { type: isOld ? 'Soft' : 'Immediate' });
    await bench.run(MINUTE);
    expect([bench.amps(), stops(bench)[0][0]]).toEqual([0, isOld ? 'SoftReset' : 'ImmediateReset']);
  });
});

test('2.0.1 reports the profiles that match, EVSE by EVSE', async () => {
  const bench = await given('stationMax', { version: '2.0.1' });
  await bench.limit(8);
  const list = (chargingProfile) => bench.ask('GetChargingProfiles', { requestId: 3, chargingProfile });
  expect([await list({ stackLevel: 4 }), await list({})]).toEqual([{ status: 'NoProfiles' }, { status: 'Accepted' }]);
  expect(bench.all('ReportChargingProfiles')).toMatchObject([
    { requestId: 3, evseId: 0, tbc: true, chargingProfile: [{ chargingProfilePurpose: 'ChargingStationMaxProfile' }] },
    { requestId: 3, evseId: 1, tbc: false, chargingProfile: [{ id: 100 }] },
  ]);
});

test("connectors divide the station's maximum", async () => {
  const bench = await Bench.start({ connectors: 2 });
  await bench.limit(20, { purpose: 'ChargePointMaxProfile', connectorId: 0 });
  expect([bench.amps(0), bench.amps(1)]).toEqual([10, 10]);
  await bench.ask('RemoteStopTransaction', { transactionId: 2 });
  expect([bench.amps(0), bench.amps(1), bench.all('StopTransaction')[0].reason]).toEqual([20, 0, 'Remote']);
});

test("clearing all loses the owner's default, and the car then gets more than it may", async () => {
  const bench = await given('ownerDefault');
  await bench.ask('ClearChargingProfile', {});
  await bench.run(MINUTE);
  expect(bench.charger.ownerReport()).toMatchObject({ lost: [{ id: 1 }], overruns: [{ offeredA: 32 }] });
});

test.for(['ownerSchedule', 'ownerLateDefault'])('%s lowers the limit later, at no fault of anyone', async (name) => {
  const bench = await given(name);
  expect(bench.amps()).toBeGreaterThanOrEqual(16);
  await bench.run(25 * MINUTE);
  expect(bench.amps()).toBeLessThanOrEqual(8);
  const outcome = bench.charger.connectors[0].unplug();
  expect([outcome.missedWh, bench.charger.ownerReport().overruns]).toEqual([expect.closeTo(0), []]);
});

test('a limit may never expire', async () => {
  const bench = await given('limitsNeverExpire');
  await bench.limit(6, { duration: 60 });
  await bench.run(HOUR);
  expect(bench.amps()).toBe(6);
});

test('it may follow only a Relative default profile', async () => {
  const bench = await Bench.start({ hardware: { defaultProfileOnly: true, relativeOnly: true } });
  expect([await bench.limit(6), await bench.limit(6, { ...DEFAULT, ...BRIEFLY })]).toEqual(['NotSupported', 'silence']);
  expect([await bench.limit(6, { ...DEFAULT, kind: 'Relative' }), bench.amps()]).toEqual(['Accepted', 6]);
});

test('a DC charger may refuse numberPhases', async () => {
  const bench = await given('dcRefusesNumberPhases');
  expect(await bench.limit(2_070, { unit: 'W', numberPhases: 3 })).toBe('Rejected');
  expect([await bench.limit(2_070, { unit: 'W' }), bench.amps()]).toEqual(['Accepted', 3]);
});

test('a late boot drops the link when it is called first', async () => {
  const bench = await given('bootsLate');
  expect(await bench.ask('GetConfiguration', {}, 100)).toBe('silence');
  expect(bench.heard).toEqual([]);
  await bench.run(10_000);
  expect([bench.dials, bench.heard[0].action]).toEqual([2, 'BootNotification']);
});

test('ids and statuses may be wrong', async () => {
  const bench = await Bench.start({
    hardware: { stopsUnderMinusOne: true, metersUnderOwnId: true, strayAvailable: true },
  });
  await bench.run(16 * MINUTE);
  expect([bench.all('StatusNotification').at(-1).status, bench.amps()]).toEqual(['Available', 32]);
  expect(bench.all('MeterValues').at(-1).transactionId).toBe(900_001);
  bench.charger.connectors[0].unplug();
  await bench.run(0);
  expect(bench.all('StopTransaction')).toMatchObject([{ transactionId: -1, reason: 'EVDisconnected' }]);
  expect(bench.all('StartTransaction')).toMatchObject([{ meterStart: 0, timestamp: new Date(START_MS).toISOString() }]);
});

test.for([
  ['lastMeasurandOnly', `${POWER},Voltage`, ['230 V']],
  ['currentWithoutPhase', `${POWER},Current.Import`, ['32 A']],
  ['powerBesidePhases', POWER, ['7360 W', '7360 W L1', '7360 W L2', '7360 W L3']],
])('%s answers %s with %j', async ([name, measurands, values]) =>
  expect(await (await given(name)).sample(measurands)).toEqual({ status: 'Accepted', values }),
);

test('new measurands may need a reboot', async () => {
  const bench = await given('measurandsNeedReboot');
  expect((await bench.sample(`${POWER},Voltage`)).status).toBe('Rejected');
  expect(await bench.sample(POWER)).toEqual({ status: 'RebootRequired', values: [expect.stringMatching(/Wh/)] });
  bench.charger.reboot('resume');
  await bench.run(MINUTE);
  expect(await bench.reading()).toEqual(['22080 W']);
});
