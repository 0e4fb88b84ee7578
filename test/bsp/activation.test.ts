import { describe, expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

const cars = (count, changes) => Array.from({ length: count }, () => visit(changes));

async function biddingRig(visits, options) {
  const rig = await Rig.start(options);
  await rig.startTso();
  rig.startFleet(visits);
  await rig.run(3 * MINUTE);
  return rig;
}

async function expectAllPassed(rig, leastIsps) {
  const verdicts = (await rig.records('verification')).filter(({ final }) => final);
  expect(verdicts.length).toBeGreaterThanOrEqual(leastIsps);
  expect(verdicts.filter(({ verdict, logEvidence }) => verdict !== 'passed' || logEvidence !== 'matched')).toEqual([]);
  expect([rig.gateway.outbox.status().refused, rig.tso.outbox.status().refused]).toEqual([0, 0]);
}

describe.each([
  ['frozen', RULEBOOKS.lab],
  ['forecast', { ...RULEBOOKS.lab, baseline: 'forecast', settledVolume: 'setpoint' }],
])('against a %s baseline', (_name, rulebook) => {
  test('the pool follows up, down and back, and the contract finds the ΔP that the TSO was told', async () => {
    const rig = await biddingRig(cars(12), { rulebook });
    for (const wantedW of [20_000, -20_000, 0]) {
      rig.wantedW = wantedW;
      await rig.run(3 * MINUTE);
      expect(Math.abs(rig.answers.at(-1).measurement.deltaW - wantedW)).toBeLessThan(1_000);
    }
    await expectAllPassed(rig, 7);
    const toldW = new Map(rig.answers.map(({ measurement }) => [measurement.tMs, measurement.deltaW]));
    // The answer to an activation's first sample may leave before its setpoint arrives.
    const judged = (await rig.records('poolDeltaP')).flatMap(({ samples }) => samples).slice(1);
    expect(judged.map(({ tMs }) => toldW.get(tMs))).toEqual(judged.map(({ deltaW }) => deltaW));
    expect(await rig.records('settlement')).toHaveLength((await rig.records('energy')).length);
  });
});

test('every sample has its verdict within 30 s, with no one asking', async () => {
  const rig = await biddingRig(cars(6));
  rig.wantedW = 5_000;
  await rig.run(32_000);
  for (let i = 0; i < 10; i++) {
    await rig.run(4_000);
    const lastJudgedMs = (await rig.records('poolDeltaP')).at(-1).samples.at(-1).tMs;
    expect(rig.clock.nowMs() - lastJudgedMs).toBeLessThanOrEqual(24_000);
  }
});

test('the others make up for an arrival, a departure and a driver who wants to charge now', async () => {
  const arrives = visit({ plugInMs: START_MS + 5 * MINUTE });
  const leavesEarly = visit({ leavesMs: START_MS + 7 * MINUTE, statedDepartureMs: START_MS + 9 * HOUR });
  const rig = await biddingRig([...cars(10), arrives, leavesEarly]);
  rig.wantedW = 10_000;
  const expectOnTarget = async (afterMs) => {
    await rig.run(afterMs);
    expect(Math.abs(rig.answers.at(-1).measurement.deltaW - 10_000)).toBeLessThan(700);
  };
  await expectOnTarget(3 * MINUTE);
  await expectOnTarget(2 * MINUTE);
  expect(await rig.records('unavailable')).toContainEqual(expect.objectContaining({ reason: 'unplugged-early' }));

  const [{ id, driverToken: token }] = rig.sites;
  const body = { permission: false, departureMs: START_MS + HOUR, energyWh: 40_000 };
  await rig.api(`/api/chargers/${id}/connectors/1/session`, { method: 'PUT', token, body });
  await expectOnTarget(MINUTE);
  const connector = await rig.connector(id);
  expect(connector.session).toMatchObject({ status: 4, reason: 'permission-withdrawn', limit: null });
  expect(connector.powerW).toBeGreaterThan(10_500);
});

test('a session without permission has no status, is never throttled and leaves nothing on the ledger', async () => {
  const rig = await biddingRig([visit({ permits: false }), ...cars(4)]);
  rig.wantedW = 1e6;
  await rig.run(2 * MINUTE);
  const connector = await rig.connector(rig.sites[0].id);
  expect(connector.session).toMatchObject({ status: null, limit: null });
  expect(connector.powerW).toBeGreaterThan(10_500);
  expect(await rig.records('handshake')).toHaveLength(4);
  expect((await rig.records('deltaP')).at(-1).assets).toBe(4);
  expect((await rig.api('/api/status')).body.pool.byStatus[1]).toBeGreaterThan(0);
});

test('hours of upward activation cost no driver the promised energy', async () => {
  const tight = [12_000, 15_000, 18_000].map((energyWh) =>
    visit({ energyWh, startWh: 80_000 - energyWh - 100, leavesMs: START_MS + 3.5 * HOUR }),
  );
  const rulebook = { ...RULEBOOKS.lab, ispMs: 15 * MINUTE, sampleMs: 20_000, windowMs: 300_000 };
  const rig = await biddingRig([...tight, ...cars(4, { energyWh: 65_000 })], {
    rulebook,
    gateway: { ocpp: { meterIntervalS: 20 }, silenceHoldS: 60 },
  });
  rig.wantedW = 1e6;
  await rig.run(3.5 * HOUR);
  expect(rig.fleet.report()).toMatchObject({ departed: 3, earlyLeavers: 0, driversShort: 0 });
  expect((await rig.records('energy')).length).toBeGreaterThan(10);
});

test('when the TSO falls silent the gateway holds, then ramps to zero and stops bidding', async () => {
  const rig = await biddingRig(cars(8, { mayPause: false }));
  rig.wantedW = 15_000;
  await rig.run(2 * MINUTE);
  await rig.stopTso();
  const after = async (durationMs) => {
    await rig.run(durationMs);
    return (await rig.api('/api/status')).body;
  };
  expect((await after(20_000)).tso).toMatchObject({ setpointW: 15_000, silent: false });
  const { tso } = await after(20_000);
  expect(tso.silent).toBe(true);
  expect(tso.setpointW).toBeGreaterThan(3_000);
  expect(tso.setpointW).toBeLessThan(12_000);
  const bids = (await rig.api('/api/bids')).body.bids.length;
  const end = await after(3 * MINUTE);
  expect([end.tso.setpointW, end.pool.deltaW, end.pool.byStatus[1]]).toEqual([0, 0, 0]);
  expect((await rig.api('/api/bids')).body.bids).toHaveLength(bids);
});

test('a TSO that restarts in mid-activation writes nothing that the contract refuses, and later ISPs pass', async () => {
  const rig = await biddingRig(cars(8));
  rig.wantedW = 10_000;
  await rig.run(2 * MINUTE + 9_000);
  await rig.stopTso();
  await rig.run(3_000);
  await rig.startTso();
  await rig.run(6 * MINUTE);
  expect([rig.gateway.outbox.status().refused, rig.tso.outbox.status().refused]).toEqual([0, 0]);
  expect((await rig.records('verification')).slice(-3).map(({ verdict }) => verdict)).toEqual([
    'passed',
    'passed',
    'passed',
  ]);
  expect(Math.abs(rig.answers.at(-1).measurement.deltaW - 10_000)).toBeLessThan(700);
});

test('a gateway that stops releases the fleet', async () => {
  const rig = await biddingRig(cars(4));
  expect(rig.fleet.report().drawW).toBeLessThan(35_000);
  await rig.stopGateway();
  await rig.run(12_000);
  expect(rig.fleet.report().drawW).toBeGreaterThan(43_000);
});
