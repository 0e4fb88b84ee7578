import { expect, test } from 'vitest';
import { withRegistry } from '../../src/deployment/registry.js';
import { HOW_TO_GET_PYTHON, lacksPython, startPythonBackOffice } from '../helpers/python-back-office.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

/** What test/python/desk.py asks for. */
const [METER_INTERVAL_S, MEASURANDS, SITE_LIMIT_A] = [300, 'Energy.Active.Import.Register,SoC', 28];
const [SESSION_LIMIT_A, HEARTBEAT_S] = [20, 300];
const HARDWARE = { voltageV: 230, meterGain: 1, reactionMs: 2_000, ignoresLimits: false };

const paramsOf = (calls, action) => calls.filter((call) => call.action === action).map(({ params }) => params);

test.for([
  ['ocpp-csms', '1.6'],
  ["a back office on Python's ocpp", '2.0.1'],
  ["a back office on Python's ocpp", '2.1'],
])('%s authorises, bills and stops a session on %s, while its charger delivers', async ([, version], { skip }) => {
  skip(lacksPython, HOW_TO_GET_PYTHON);
  const rig = await Rig.start({ gateway: { billing: { energyCentsPerMWh: 30_000, feeCentsPerHour: 600 } } });
  await rig.startTso();
  const sent = [];
  const onChargerEvent = (event) => event.type === 'sent' && sent.push(event);
  const stay = visit({
    leavesMs: START_MS + 10.5 * MINUTE,
    statedDepartureMs: START_MS + 12 * HOUR,
    car: { maxA: 32 },
  });
  // It is the pool's only charger, so what the pool delivers is its own.
  rig.startFleet([stay], { ocpp: version, hardware: [HARDWARE], isTried: false, onChargerEvent });
  const [site] = rig.sites;
  const office = await startPythonBackOffice(site, version);
  withRegistry(rig.dir, (registry) => registry.change(site.id, { upstream: office.url }));
  const [bay] = rig.fleet.chargers[0].connectors;
  const drawW = () => bay.outlet.drawW(rig.clock.nowMs());
  /** The car keeps to the back office's limit, and is never paused: on some chargers that would end the bill. */
  const runWithin = async (limitA, durationMs) => {
    for (let ms = 0; ms < durationMs; ms += 2_000) {
      await rig.runWithoutLedger(2_000);
      expect(drawW()).toBeLessThanOrEqual(690 * limitA + 1);
      expect(drawW() > 0).toBe(limitA > 0);
    }
    await rig.run(0);
  };

  // The gateway would let any card charge, but the back office does not know this one.
  await rig.run(0);
  expect((await office.configured()).answers).toEqual(['Accepted', 'Accepted', 'Accepted']);
  await runWithin(0, 20_000);
  expect((await rig.connector(site.id)).session).toBeNull();

  const startedMs = rig.clock.nowMs();
  expect(await office.order('start')).toBe('Accepted');
  await rig.run(10_000);
  await runWithin(SITE_LIMIT_A, 4 * MINUTE);
  expect(await office.order('limit', SESSION_LIMIT_A)).toBe('Accepted');
  await runWithin(SITE_LIMIT_A, 4_000);
  await runWithin(SESSION_LIMIT_A, 2 * MINUTE);

  const beforeW = drawW();
  rig.wantedW = 2_070;
  await runWithin(SESSION_LIMIT_A, 3 * MINUTE);
  expect(beforeW - drawW()).toBeCloseTo(2_070, -2);
  const verdicts = (await rig.records('verification')).filter(({ final }) => final).map(({ verdict }) => verdict);
  expect(verdicts.length).toBeGreaterThanOrEqual(2);
  expect(new Set(verdicts)).toEqual(new Set(['passed']));
  expect(await office.order('settings')).toEqual([`${METER_INTERVAL_S}`, MEASURANDS]);
  if (version !== '1.6') expect(await office.order('profiles')).toEqual({ 1: SITE_LIMIT_A, 2: SESSION_LIMIT_A });

  const sessionS = (rig.clock.nowMs() - startedMs) / 1_000;
  expect(await office.order('stop')).toBe('Accepted');
  await rig.run(4_000);
  await runWithin(0, 2 * MINUTE);

  const { logins, tags, bills, frames, complaints } = await office.order('books');
  expect({ logins, complaints }).toEqual({ logins: [true], complaints: [] });
  expect(Object.fromEntries(tags)).toEqual({ SIMULATED: 'Invalid', CUSTOMER: 'Accepted' });
  expect(bay.outlet.lifetimeWh).toBeGreaterThan(1_000);
  expect(bills).toEqual([{ tag: 'CUSTOMER', energyWh: Math.floor(bay.outlet.lifetimeWh), reason: 'Remote' }]);

  const heard = frames.filter(([type]) => type === 2).map(([, , action, params]) => ({ action, params }));
  const charger = JSON.parse(JSON.stringify(sent));
  for (const action of ['BootNotification', 'Authorize', 'StartTransaction', 'StopTransaction', 'TransactionEvent'])
    expect(paramsOf(heard, action)).toEqual(paramsOf(charger, action));
  expect(paramsOf(heard, 'BootNotification')).toHaveLength(1);
  // Where it keeps meter values back, the gateway sends the heartbeats that the charger then leaves out.
  for (const { action, params } of heard.filter(({ action }) => action !== 'Heartbeat'))
    expect(paramsOf(charger, action)).toContainEqual(params);
  const addedHeartbeats = paramsOf(heard, 'Heartbeat').length - paramsOf(charger, 'Heartbeat').length;
  expect(addedHeartbeats).toBeLessThanOrEqual(version === '1.6' ? Math.ceil(sessionS / HEARTBEAT_S) : 0);
  if (version === '1.6') {
    expect(paramsOf(charger, 'MeterValues').length).toBeGreaterThan(sessionS / 10);
    expect(Math.abs(paramsOf(heard, 'MeterValues').length - sessionS / METER_INTERVAL_S)).toBeLessThanOrEqual(1);
  }

  const nothing = { driverCents: 0, supplierCents: 0, operatorCents: 0, isBilledElsewhere: true };
  expect(await rig.records('bill')).toMatchObject([{ ...nothing, energyWh: bills[0].energyWh }]);
});
