import { describe, expect, it } from 'vitest';
import { BackOffice } from '../helpers/back-office.js';
import { RelayedWallbox } from '../helpers/relayed-wallbox.js';
import { MINUTE, Rig } from '../helpers/rig.js';
import { NEWER, OLDER } from '../helpers/wallbox.js';
import { callError } from '../helpers/wallbox-answers.js';
import { WireCharger } from '../helpers/wire-charger.js';

const WILL_NOT_SAY = {
  GetCompositeSchedule: () => callError('NotSupported'),
  GetChargingProfiles: () => callError('NotSupported'),
};

/** As the pool would in an activation, for as long as it takes the pool to think otherwise. */
async function hold(box, level) {
  const limit = { level, wattsPerLevel: 690, isDc: false, untilMs: box.nowMs() + 20 * MINUTE };
  box.rig.gateway.balancer.deps.edge.setLimit({ chargerId: box.id, connectorId: 1 }, limit);
  await box.run(1_000);
}

describe.each([
  [OLDER, 'tells', {}],
  [OLDER, 'hides', WILL_NOT_SAY],
  [NEWER, 'tells', {}],
  [NEWER, 'hides', WILL_NOT_SAY],
])('on %s, with a charger that %s its schedule', (protocol, _, answers) => {
  it.each(['TxProfile', 'TxDefaultProfile', 'max'])(
    "the back office's %s stands, before and after ours",
    async (purpose) => {
      const box = await RelayedWallbox.charging({ protocol, answers });
      await hold(box, 12);
      expect(box.bay().amps).toBe(12);
      expect(await box.limit({ amps: 9, purpose })).toEqual({ status: 'Accepted' });
      await hold(box, 14);
      expect(box.bay().amps).toBe(9);
      await hold(box, 7);
      expect(box.bay().amps).toBe(7);
      await box.limit({
        steps: [
          [0, 16],
          [120, 0],
          [600, 16],
        ],
        purpose,
      });
      await box.run(3 * MINUTE);
      expect(box.bay().amps).toBe(0);
      await box.unlimit();
      await box.run(5_000);
      expect([box.bay().amps, box.breaches]).toEqual([7, []]);
    },
  );

  it('its profile is remembered over a restart', async () => {
    const box = await RelayedWallbox.charging({ protocol, answers });
    await box.limit({ amps: 8, purpose: 'TxProfile', stackLevel: 1 });
    await box.crashGateway();
    await box.run(20_000);
    await hold(box, 6);
    expect(box.bay().amps).toBe(6);
    await hold(box, 14);
    expect([box.bay().amps, box.breaches]).toEqual([8, []]);
  });

  it('ours is not lifted for a profile that is only renewed above it', async () => {
    const box = await RelayedWallbox.charging({ protocol, answers });
    await box.limit({ amps: 12 });
    await hold(box, 8);
    const from = box.taken.length;
    for (let i = 0; i < 3; i++) await box.limit({ amps: 12 });
    await box.run(5_000);
    expect([box.bay().amps, box.taken.slice(from).map(({ id }) => id)]).toEqual([8, [1, 1, 1]]);
    await box.limit({ amps: 7 });
    await box.run(1_000);
    expect([box.bay().amps, box.breaches]).toEqual([7, []]);
  });

  it('ours keeps to the one phase that the back office allows', async () => {
    const box = await RelayedWallbox.charging({ protocol, answers });
    await box.limit({ amps: 16 });
    await hold(box, 10);
    await box.limit({ amps: 16, numberPhases: 1 });
    await box.run(1_000);
    expect(box.drawW()).toBe(2_300);
  });

  it('ours takes another id when the back office uses it', async () => {
    const box = await RelayedWallbox.charging({ protocol, answers });
    await hold(box, 7);
    await box.limit({ amps: 10, purpose: 'max', id: box.ours()[0].id });
    await hold(box, 8);
    expect([box.bay().amps, box.store.all.length, box.breaches]).toEqual([8, 2, []]);
  });

  it('one at the top stack level is no fault of the charger', async () => {
    const box = await RelayedWallbox.slowed({ protocol, answers });
    await box.limit({ amps: 13, purpose: 'TxProfile', stackLevel: 8 });
    await box.run(10 * MINUTE);
    expect([box.bay().amps, box.breaches]).toEqual([13, []]);
    expect((await box.view()).fitness).not.toBe('unfit');
    expect(await box.problems()).not.toMatch(/rejected a limit|did not follow/);
  });
});

it('on 2.0.1 the back office finds only its own profiles', async () => {
  // It puts its reports together a while after its answer.
  const GetChargingProfiles = ({ requestId }, usual) =>
    requestId === 5 ? setTimeout(usual, 100) && { status: 'Accepted' } : usual();
  const box = await RelayedWallbox.slowed({ protocol: NEWER, answers: { GetChargingProfiles } });
  await box.limit({ amps: 12 });
  await box.office.call('GetChargingProfiles', { requestId: 5, chargingProfile: {} });
  await box.run(2_000);
  const reports = box.office.got('ReportChargingProfiles');
  expect(reports.map(({ requestId, chargingProfile }) => [requestId, chargingProfile[0].id])).toEqual([[5, 1]]);
  expect(box.ours()).toHaveLength(1);
});

it.each([
  ['Dynamic', { limit: 20 }],
  ['Absolute', { operationMode: 'CentralSetpoint', setpoint: -3_000 }],
])('on 2.1 ours gives way to a %s profile with %j', async (chargingProfileKind, period) => {
  const rig = await Rig.start();
  const office = await BackOffice.start(rig.clock);
  const answers = { GetChargingProfiles: () => ({ status: 'Rejected' }) };
  const wire = await WireCharger.charging(rig, { protocol: 'ocpp2.1', details: { upstream: office.url }, answers });
  const box = { rig, id: wire.id, nowMs: () => rig.clock.nowMs(), run: (ms) => rig.run(ms) };
  await rig.run(5_000);
  await hold(box, 10);
  const chargingSchedule = [{ id: 1, chargingRateUnit: 'A', chargingSchedulePeriod: [{ startPeriod: 0, ...period }] }];
  const head = { id: 1, stackLevel: 0, chargingProfilePurpose: 'TxDefaultProfile', chargingProfileKind };
  await office.call('SetChargingProfile', { evseId: 1, chargingProfile: { ...head, chargingSchedule } });
  await hold(box, 8);
  expect(wire.profiles().map(({ id }) => id)).toEqual([7101, 1]);
  expect(wire.asked('ClearChargingProfile')).toHaveLength(1);
});

it('the profile of a remote start counts for the transaction that follows', async () => {
  const answers = { ...WILL_NOT_SAY, RemoteStartTransaction: () => ({ status: 'Accepted' }) };
  const box = await RelayedWallbox.idle({ answers });
  const chargingSchedule = { chargingRateUnit: 'A', chargingSchedulePeriod: [{ startPeriod: 0, limit: 10 }] };
  const head = {
    chargingProfileId: 3,
    stackLevel: 2,
    chargingProfilePurpose: 'TxProfile',
    chargingProfileKind: 'Relative',
  };
  await box.office.call('RemoteStartTransaction', { idTag: 'T', chargingProfile: { ...head, chargingSchedule } });
  await box.plugIn();
  await hold(box, 14);
  expect(box.taken.map(({ stackLevel, periods }) => [stackLevel, periods[0].limit])).toEqual([[3, 10]]);
  await box.unplug();
  await box.run(10 * MINUTE);
  await box.plugIn();
  await hold(box, 14);
  expect(box.bay().amps).toBe(14);
});
