import { RPCServer } from 'ocpp-rpc';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { nextDeparture } from '../../src/bsp/access/standing-wish.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';
import { obeying, schemaFault, WireCharger } from '../helpers/wire-charger.js';

const dcCar = { phases: 3, maxA: 80, batteryWh: 300_000, isDc: true };

describe.each(['1.6', '2.0.1'])('simulated chargers on OCPP %s', (ocpp) => {
  test('two connectors and a DC charger are throttled, stopped and started, in frames that the schemas accept', async () => {
    const rig = await Rig.start();
    rig.startFleet(
      [[visit(), visit({ car: { phases: 1, maxA: 32, batteryWh: 80_000 } })], visit({ car: dcCar, energyWh: 150_000 })],
      { ocpp, hardware: [{}, { isDc: true }] },
    );
    const [twin, dc] = rig.sites.map(({ id }) => `/api/chargers/${id}`);
    const traces = () =>
      Promise.all(
        [twin, dc].map(async (path) =>
          (await rig.api(`${path}/trace`)).body.frames.map(({ frame }) => JSON.parse(frame)),
        ),
      );
    await traces();
    await rig.run(MINUTE);
    const connectorsOf = async (path) => (await rig.api(path)).body.connectors;
    expect((await connectorsOf(twin)).map(({ session }) => session.limit.level)).toEqual([
      11,
      expect.toBeOneOf([20, 21]),
    ]);
    const [{ powerW, session }] = await connectorsOf(dc);
    expect(Math.abs(powerW - 30_000)).toBeLessThan(1_500);
    expect([session.socPct, session.needs?.isDc]).toEqual([3, ocpp === '2.0.1' || undefined]);

    for (const [action, expected] of [
      ['stop', { powerW: 0, session: null }],
      ['start', { state: 'charging', session: {} }],
    ]) {
      expect((await rig.api(`${twin}/connectors/2/${action}`, { method: 'POST' })).body).toEqual({ accepted: true });
      await rig.run(10_000);
      expect(await connectorsOf(twin)).toMatchObject([{ session: { limit: { level: 11 } } }, expected]);
    }
    const frames = (await traces()).flat();
    const actions = new Map(frames.filter(([type]) => type === 2).map(([, id, action]) => [id, action]));
    // The trace hides tags, which breaks the shape of those fields alone.
    const whole = frames.filter((frame) => !JSON.stringify(frame).includes('[hidden]'));
    expect(
      whole
        .map((frame) =>
          schemaFault(`ocpp${ocpp}`, actions.get(frame[1]), frame[0] === 2 ? 'req' : 'conf', frame.at(-1)),
        )
        .filter(Boolean),
    ).toEqual([]);
    expect(whole.length).toBeGreaterThan(100);
  });

  test('a central system in strict mode takes their boot, authorisation, start and stop', async () => {
    const rig = await Rig.start();
    const server = new RPCServer({ protocols: [`ocpp${ocpp}`], strictMode: true });
    const [actions, faults] = [new Set(), []];
    const currentTime = new Date().toISOString();
    const verdict = ocpp === '1.6' ? { idTagInfo: { status: 'Accepted' } } : { idTokenInfo: { status: 'Accepted' } };
    const replies = {
      BootNotification: { status: 'Accepted', currentTime, interval: 60 },
      Heartbeat: { currentTime },
      Authorize: verdict,
      StartTransaction: { ...verdict, transactionId: 1 },
    };
    server.on('client', (client) => {
      client.on('strictValidationFailure', ({ error }) => faults.push(error.message));
      client.handle(async ({ method }) => actions.add(method) && (replies[method] ?? {}));
    });
    const http = await server.listen(0, '127.0.0.1');
    onTestFinished(() => server.close({ force: true }));
    rig.startFleet([visit({ leavesMs: START_MS + 6 * MINUTE })], {
      ocpp,
      ocppUrl: `ws://127.0.0.1:${http.address().port}`,
    });
    await rig.run(9 * MINUTE);
    expect(faults).toEqual([]);
    expect([...actions]).toEqual(
      expect.arrayContaining([
        'BootNotification',
        'Authorize',
        'StatusNotification',
        'Heartbeat',
        ocpp === '1.6' ? 'StopTransaction' : 'TransactionEvent',
      ]),
    );
  });
});

test("a standing permission starts every session, the vehicle's needs refine it, and the driver's word outranks both", async () => {
  const standingWish = { departure: '07:30', zone: 'Europe/Amsterdam', energyWh: 40_000 };
  const charger = await WireCharger.charging(await Rig.start(), { protocol: 'ocpp2.0.1', details: { standingWish } });
  const wish = async () => (await charger.connector()).session.wish;
  expect(await wish()).toMatchObject({ permission: true, departureMs: Date.UTC(2026, 0, 16, 6, 30), energyWh: 40_000 });
  const chargingNeeds = {
    requestedEnergyTransfer: 'AC_three_phase',
    departureTime: charger.stamp(5 * HOUR),
    acChargingParameters: { energyAmount: 12_000 },
  };
  await charger.call('NotifyEVChargingNeeds', { evseId: 1, chargingNeeds });
  expect(await wish()).toMatchObject({ departureMs: START_MS + 5 * HOUR, energyWh: 12_000 });
  await charger.permit({ energyWh: 25_000 });
  await charger.call('NotifyEVChargingNeeds', { evseId: 1, chargingNeeds });
  expect((await wish()).energyWh).toBe(25_000);
  expect(nextDeparture(standingWish, Date.UTC(2026, 2, 28, 20)).departureMs, 'over the change to summer time').toBe(
    Date.UTC(2026, 2, 29, 5, 30),
  );
});

describe('the step test', () => {
  async function reportOf(rig, id, pass) {
    const started = await rig.api(`/api/chargers/${id}/connectors/1/test`, {
      method: 'POST',
      body: { ownerAgrees: true },
    });
    expect(started.status).toBe(202);
    await pass();
    return (await rig.api(`/api/chargers/${id}/test`)).body;
  }

  test.for([
    [
      { reactionMs: 7_000 },
      {
        fit: true,
        meterIntervalMs: 5_000,
        limitsExpire: true,
        reactionMs: expect.toSatisfy((ms) => ms >= 7_000 && ms <= 12_000),
      },
    ],
    [{ ignoresLimits: true }, { fit: false, reason: expect.stringMatching(/did not follow/) }],
    [{ metersSlowly: true }, { fit: false, meterIntervalMs: 60_000, reason: expect.stringMatching(/too seldom/) }],
  ])('of a charger with %j', async ([hardware, expected]) => {
    const rig = await Rig.start();
    rig.startFleet([visit()], { hardware: [hardware] });
    await rig.run(10_000);
    expect(await reportOf(rig, rig.sites[0].id, () => rig.run(10 * MINUTE))).toMatchObject({
      phase: 'done',
      ...expected,
    });
  });

  test('finds a charger whose limits never end, which is then never throttled', async () => {
    const charger = await WireCharger.charging(await Rig.start());
    expect((await charger.rig.api('/api/chargers/CP1/connectors/1/test', { method: 'POST' })).body.error).toMatch(
      /no owner's permission/,
    );
    const report = await reportOf(charger.rig, 'CP1', () => charger.meterFor(3 * MINUTE, obeying));
    expect(report).toMatchObject({ fit: false, limitsExpire: false, limitW: 4_140, limitedW: 4_140 });
    charger.requests = [];
    await charger.permit();
    await charger.meterFor(MINUTE, obeying(16));
    expect(charger.profiles()).toEqual([]);
  });
});

describe('a gateway that dies in mid-activation', () => {
  const rulebook = { ...RULEBOOKS.lab, ispMs: 15 * MINUTE, gateClosureMs: MINUTE };

  async function activated(visits) {
    const rig = await Rig.start({ rulebook });
    await rig.startTso();
    rig.startFleet(visits);
    rig.wantedW = 1e6;
    await rig.run(19 * MINUTE + 9_000);
    return rig;
  }

  test('leaves every charger to return to full power by itself, in time for its driver', async () => {
    const visits = [8_000, 12_000, 15_000, 18_000, 20_000, 21_000].map((energyWh) =>
      visit({ energyWh, startWh: 79_900 - energyWh, leavesMs: START_MS + 4 * HOUR }),
    );
    const rig = await activated([...visits, visit(), visit()]);
    expect(rig.fleet.report().drawW).toBeLessThan(55_000);
    await rig.stopTso();
    await rig.killGateway();
    await rig.run(MINUTE);
    expect(rig.fleet.report().drawW).toBeLessThan(60_000);
    await rig.run(2 * HOUR);
    expect(rig.fleet.report().driversShort).toBe(0);
    expect(rig.fleet.outlets.map(({ amps }) => amps)).toEqual(Array(8).fill(null));
    await rig.run(2 * HOUR);
    expect(rig.fleet.report()).toMatchObject({ departed: 6, driversShort: 0 });
  });

  test('takes up its sessions, its bids and the activation with its P0, and the ISP passes', async () => {
    const rig = await activated(Array.from({ length: 8 }, () => visit()));
    const before = { bids: (await rig.api('/api/bids')).body.bids, deltaW: rig.answers.at(-1).measurement.deltaW };
    await rig.killGateway();
    await rig.run(8_000);
    await rig.startGateway();
    expect((await rig.api('/api/bids')).body.bids).toEqual(before.bids);
    await rig.run(MINUTE);
    expect(Math.abs(rig.answers.at(-1).measurement.deltaW - before.deltaW)).toBeLessThan(1_000);
    rig.wantedW = 5_000;
    await rig.run(11 * MINUTE);
    const samples = (await rig.records('poolDeltaP')).flatMap((record) => record.samples);
    expect(new Set(samples.map(({ p0Ms }) => p0Ms)).size).toBe(1);
    expect((await rig.records('verification'))[0]).toMatchObject({ verdict: 'passed', final: true });
    expect([(await rig.records('handshake')).length, rig.gateway.outbox.status().refused]).toEqual([8, 0]);
  });
});
