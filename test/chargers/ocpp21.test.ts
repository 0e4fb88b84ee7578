import { expect, test } from 'vitest';
import { peakUntil } from '../helpers/peak.js';
import { CONSENT, HOUR, MINUTE, Rig, START_MS } from '../helpers/rig.js';
import { energy, power, WireCharger } from '../helpers/wire-charger.js';

const feeding = () => peakUntil(START_MS + 2 * HOUR);
const V2X = {
  minChargePower: 1_400,
  maxChargePower: 11_000,
  minDischargePower: 2_000,
  maxDischargePower: 7_000,
  evTargetEnergyRequest: 12_000,
  evMaxEnergyRequest: 15_000,
  evMinV2XEnergyRequest: -30_000,
};

const periodsOf = (charger) => charger.profiles().map(({ chargingSchedulePeriod }) => chargingSchedulePeriod);
const discharges = (charger) => periodsOf(charger).filter(([{ setpoint, limit }]) => (setpoint ?? limit) < 0);

/** A DC car at 75 %. `drawFor` gives its power under the period in force. */
async function v2gCharger(rig, drawFor, { details = { exportLimitW: 11_000 }, ...options } = {}) {
  const charger = await WireCharger.charging(rig, { protocol: 'ocpp2.1', details, ...options });
  if (charger.protocol === 'ocpp2.1') {
    const chargingNeeds = { requestedEnergyTransfer: 'DC_BPT', v2xChargingParameters: V2X };
    await charger.call('NotifyEVChargingNeeds', { evseId: 1, chargingNeeds });
  }
  await charger.permit({ energyWh: 12_000, batteryWh: 60_000, startSocPct: 75, discharge: CONSENT });
  const periodInForce = () => {
    const isCleared =
      charger.requests.findLast(({ action }) => /^(Set|Clear)ChargingProfile$/.test(action))?.action !==
      'SetChargingProfile';
    const { startSchedule, duration, chargingSchedulePeriod } = charger.profiles().at(-1) ?? {};
    const sinceS = (rig.clock.nowMs() - Date.parse(startSchedule)) / 1_000;
    return isCleared || sinceS >= duration
      ? {}
      : chargingSchedulePeriod.findLast(({ startPeriod }) => startPeriod <= sinceS);
  };
  charger.live = (durationMs) =>
    charger.meterFor(durationMs, () => {
      const drawW = drawFor(periodInForce(), charger.profiles().at(-1)?.chargingRateUnit);
      return [power(Math.max(0, drawW)), { measurand: 'Power.Active.Export', value: Math.max(0, -drawW) }];
    });
  return charger;
}

const obediently = ({ setpoint, limit }, unit) =>
  setpoint ?? Math.min(11_000, (limit ?? 11_000) * (unit === 'A' ? 690 : 1));

test('2.1 is chosen where it is offered, and every session may go both ways', async () => {
  const rig = await Rig.start();
  const charger = await rig.dial(rig.addCharger('CP1'), { protocols: ['ocpp1.6', 'ocpp2.0.1', 'ocpp2.1'] });
  expect(charger.protocol).toBe('ocpp2.1');
  await charger.boot();
  const { allowedEnergyTransfer } = await charger.call('Authorize', { idToken: { idToken: 'A', type: 'ISO14443' } });
  expect(allowedEnergyTransfer).toEqual(expect.arrayContaining(['AC_three_phase', 'AC_BPT', 'DC', 'DC_BPT']));
});

test('the new frame types get no answer on 2.1, and the link goes on', async () => {
  const rig = await Rig.start();
  const charger = await WireCharger.charging(rig, { protocol: 'ocpp2.1' });
  const stream = { id: 1, pending: 0, basetime: charger.stamp(), data: [{ t: 0, v: '1' }] };
  for (let i = 0; i < 30; i++) charger.socket.send(JSON.stringify([6, `s${i}`, 'NotifyPeriodicEventStream', stream]));
  charger.socket.send(JSON.stringify([5, 'm1', 'FormatViolation', '', {}]));
  expect(await charger.send([2, 'beat', 'Heartbeat', {}])).toEqual([3, 'beat', { currentTime: expect.any(String) }]);
  expect((await charger.view()).problems).toMatchObject([{ problem: expect.stringMatching(/FormatViolation/) }]);
});

test('a discharge is a setpoint within what the car offered, for minutes, and then a period that charges', async () => {
  const rig = await Rig.start({ gateway: feeding() });
  const charger = await v2gCharger(rig, obediently);
  await charger.live(20 * MINUTE);
  expect(JSON.stringify(charger.asked('SetVariables'))).toMatch(/Power.Active.Export,Energy.Active.Export.Register/);
  expect(await charger.view()).toMatchObject({ shown: { discharges: true }, connectors: [{ powerW: -7_000 }] });
  for (const [first, second] of discharges(charger)) {
    expect(first).toEqual({
      startPeriod: 0,
      operationMode: 'CentralSetpoint',
      setpoint: first.setpoint,
      dischargeLimit: first.setpoint,
    });
    expect([first.setpoint >= -7_000, first.setpoint <= -2_000]).toEqual([true, true]);
    expect(second.operationMode).toBe('ChargingOnly');
    expect(second.limit).toBeGreaterThan(10_000);
    expect(second.startPeriod).toBeLessThanOrEqual(6 * 60);
  }
});

test.each([
  [
    'charges when it is told to discharge',
    (period, unit) => Math.abs(obediently(period, unit)),
    /charged when it was told to discharge/,
  ],
  [
    'gives all it can',
    (period, unit) => (period.setpoint ? -7_000 : obediently(period, unit)),
    /more than it was told/,
  ],
])('a charger that %s is found out by its test, and left to charge', async (_name, drawFor, problem) => {
  const rig = await Rig.start({ gateway: feeding() });
  const charger = await v2gCharger(rig, drawFor);
  await charger.live(20 * MINUTE);
  const { shown, problems, connectors } = await charger.view();
  expect(shown.discharges).toBe(false);
  expect(problems.map((one) => one.problem)).toContainEqual(expect.stringMatching(problem));
  expect(discharges(charger)).toHaveLength(1);
  expect(connectors[0].powerW).toBeGreaterThanOrEqual(0);
});

test.each([
  ['on 2.1 where the owner has not allowed export', { details: {} }],
  ['on 1.6 without the quirk', { protocol: 'ocpp1.6' }],
  ['on 2.0.1 without the quirk', { protocol: 'ocpp2.0.1' }],
  [
    'where the charger has V2X switched off',
    {
      answers: {
        GetVariables: ({ getVariableData }) => ({
          getVariableResult: getVariableData.map((asked) => ({
            ...asked,
            ...(asked.component.name === 'V2XChargingCtrlr'
              ? { attributeStatus: 'Accepted', attributeValue: 'false' }
              : { attributeStatus: 'UnknownVariable' }),
          })),
        }),
      },
    },
  ],
])('nothing is discharged %s', async (_name, options) => {
  const rig = await Rig.start({ gateway: feeding() });
  const charger = await v2gCharger(rig, obediently, options);
  await charger.live(10 * MINUTE);
  expect(discharges(charger)).toEqual([]);
  expect((await charger.connector()).session.whyNoDischarge).toMatch(/^The charger/);
});

test('energy that goes out and comes back is not taken for charge', async () => {
  const rig = await Rig.start();
  const charger = await WireCharger.charging(rig, { protocol: 'ocpp2.1', details: { exportLimitW: 11_000 } });
  await charger.permit({ departureMs: rig.clock.nowMs() + HOUR });
  const registers = { inWh: 0, outWh: 0 };
  for (const drawW of [12_000, -12_000, 12_000])
    await charger.meterFor(5 * MINUTE, () => {
      registers[drawW > 0 ? 'inWh' : 'outWh'] += 12_000 / 720;
      return [
        power(Math.max(0, drawW)),
        energy(Math.round(registers.inWh)),
        { measurand: 'Power.Active.Export', value: Math.max(0, -drawW) },
        { measurand: 'Energy.Active.Export.Register', value: Math.round(registers.outWh) },
      ];
    });
  const { pool } = rig.gateway.balancer.deps;
  const [session] = pool.sessions.values();
  pool.intake.catchUp(session);
  const { chargedWh, deliveredWh } = session.observed;
  expect(deliveredWh).toBeCloseTo(2_000, -2);
  expect(chargedWh).toBeLessThan(1_000);
});
