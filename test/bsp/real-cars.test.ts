import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { PastSessions } from '../../src/bsp/pool/past-sessions.js';
import { IDEAL_ONBOARD, MEASURED_LOSSES } from '../../src/chargepoint/car.js';
import { withGatewayStore, withRegistry } from '../../src/deployment/registry.js';
import { afrr } from '../helpers/cli.js';
import { past } from '../helpers/past.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

const SLOW = { ...IDEAL_ONBOARD, uptake: 0.94, startMs: 40_000, rampAPerS: 0.2 };
const ZOE = { ...SLOW, rampAPerS: 2, leastA: 8, reactiveVarPerPhase: 4_600 / 3, losses: MEASURED_LOSSES.zoeR110 };
/** For runs of hours. */
const COARSE = {
  rulebook: { ...RULEBOOKS.lab, ispMs: 15 * MINUTE, sampleMs: 20_000, windowMs: 300_000 },
  gateway: { ocpp: { meterIntervalS: 20 }, silenceHoldS: 60 },
};
const driving = (onboard, { car, ...changes } = {}) => visit({ ...changes, car: { onboard, ...car } });
const HONEST = { ignoresLimits: false };

async function started(visits, { withTso = true, more, ...options } = {}) {
  const rig = await Rig.start(options);
  if (withTso) await rig.startTso();
  rig.startFleet(visits, { more, hardware: visits.map(() => HONEST) });
  rig.first = () => rig.connector(rig.sites[0].id);
  rig.charger = async () => (await rig.api(`/api/chargers/${rig.sites[0].id}`)).body;
  rig.lastBid = async (way) => (await rig.api('/api/bids')).body.bids.findLast(({ direction }) => direction === way);
  return rig;
}

test('a car is rated when it has finished ramping up, and is then bid for all that it can do', async () => {
  const rig = await started([driving(SLOW, { car: { maxA: 32 } })]);
  await rig.run(3 * MINUTE);
  expect(await rig.first()).toMatchObject({ session: { limit: null } });
  await rig.run(3 * MINUTE);
  const [up, down] = [await rig.lastBid('up'), await rig.lastBid('down')];
  expect((up.sizeW + down.sizeW) / (0.95 * 0.94 * 26 * 690)).toBeGreaterThan(0.9);
});

test.each([
  ['ideal', IDEAL_ONBOARD, 16],
  ['slow', SLOW, 16],
  ['reactive', ZOE, 32],
])('one %s car passes every setpoint within its own bid', async (_name, onboard, maxA) => {
  const rig = await started([driving(onboard, { car: { maxA } })]);
  await rig.run(6 * MINUTE);
  for (const share of [1, 0.75, 0.5, 0.25, -0.25, -0.6, -1, 1, -1, 0]) {
    const { sizeW } = await rig.lastBid(share > 0 ? 'up' : 'down');
    expect(sizeW).toBeGreaterThanOrEqual(2_000);
    rig.wantedW = Math.round(share * sizeW);
    await rig.run(2 * MINUTE);
  }
  const verdicts = (await rig.records('verification')).map(({ verdict }) => verdict);
  expect(verdicts.length).toBeGreaterThan(17);
  expect(new Set(verdicts)).toEqual(new Set(['passed']));
});

test('a car that is slow to come back from a pause is not taken for asleep, whatever current it needs', async () => {
  const rulebook = {
    ...RULEBOOKS.lab,
    ispMs: 15 * MINUTE,
    gateClosureMs: MINUTE,
    minRateBpPerMin: 2_000,
    minToleranceW: 3_000,
  };
  const rig = await started([driving(SLOW), driving(ZOE)], { rulebook });
  rig.wantedW = 1e6;
  await rig.run(22 * MINUTE);
  expect(rig.fleet.report().drawW).toBeLessThan(4_500);
  rig.wantedW = 0;
  await rig.run(12 * MINUTE);
  for (const { id } of rig.sites) {
    const { body } = await rig.api(`/api/chargers/${id}`);
    expect(body).toMatchObject({ fitness: 'fit', shown: { sleptThroughPause: false }, problems: [] });
    expect(body.connectors[0].powerW).toBeGreaterThan(2_500);
  }
});

test('the lossiest car, held at its floor for hours, has its wish in the battery, and its driver sees the losses', async () => {
  const stay = { energyWh: 12_000, leavesMs: START_MS + 6 * HOUR, car: { phases: 1, maxA: 32 }, mayPause: false };
  const rig = await started([driving(ZOE, stay), visit({ energyWh: 65_000 })], COARSE);
  rig.wantedW = 1e6;
  await rig.run(2 * HOUR);
  const { powerW, session } = await rig.first();
  expect(powerW).toBeLessThan(2_500);
  expect(session.lossWh).toBeGreaterThan(800);
  expect(session.slowLossWh).toBeGreaterThan(500);
  await rig.run(4 * HOUR + 6 * MINUTE);
  expect(rig.fleet.report()).toMatchObject({ departed: 1, missedWh: 0 });
  expect((await rig.records('bill'))[0].energyWh).toBeGreaterThan(15_000);
});

test('a car is held at a wasteful current only while a bid is within reach', async () => {
  const drawUnder = async (rulebook, options) => {
    const rig = await started([visit({ energyWh: 1_300, car: { phases: 1, maxA: 32 } })], { rulebook, ...options });
    await rig.run(6 * MINUTE);
    return (await rig.first()).powerW;
  };
  expect(await drawUnder(RULEBOOKS.lab)).toBeLessThan(1_500);
  expect(await drawUnder(RULEBOOKS.pilot)).toBeGreaterThan(4_500);
  expect(await drawUnder(RULEBOOKS.lab, { withTso: false })).toBeGreaterThan(4_500);
  expect(await drawUnder(RULEBOOKS.lab, { gateway: { bidding: { offeredBp: 0 } } })).toBeGreaterThan(4_500);
});

test('a car under test counts in no bid, and a slow one passes the test', async () => {
  const rig = await started([driving(SLOW)]);
  await rig.run(4 * MINUTE);
  expect((await rig.lastBid('up')).sizeW).toBeGreaterThan(2_000);
  const path = `/api/chargers/${rig.sites[0].id}`;
  await rig.api(`${path}/connectors/1/test`, { method: 'POST', body: {} });
  await rig.run(MINUTE);
  expect((await rig.api('/api/bids')).body.sizings.at(-1)).toMatchObject({ up: { sizeW: 0 }, down: { sizeW: 0 } });
  await rig.run(3 * MINUTE);
  expect((await rig.api(`${path}/test`)).body).toMatchObject({ phase: 'done', fit: true });
});

const standingWish = { departure: '07:30', zone: 'UTC', energyWh: 25_000 };
const underStandingWish = (changes) =>
  visit({ driver: 'standing', statedWh: 25_000, statedDepartureMs: START_MS + 13.5 * HOUR, ...changes });
const pastOf = (rig, id) => withGatewayStore(rig.dir, (database) => new PastSessions(database).of(id));

test('a driver who tends to leave again soon is not held for long, and one who stays the night is', async () => {
  const habit = (stayMs) => ({
    standingWish,
    past: Array.from({ length: 40 }, (_, day) => {
      const pluggedMs = START_MS - (40 - day) * 24 * HOUR;
      return {
        pluggedMs,
        leftMs: pluggedMs + stayMs,
        meteredWh: 11_040,
        peakW: 11_040,
        statedDepartureMs: pluggedMs + 13.5 * HOUR,
        wishedWh: 25_000,
        isStanding: true,
      };
    }),
  });
  const visits = [1.25, 13].map((hours) => underStandingWish({ energyWh: 11_000, leavesMs: START_MS + hours * HOUR }));
  const rig = await started(visits, { ...COARSE, more: [habit(1.25 * HOUR), habit(13 * HOUR)] });
  await rig.run(30 * MINUTE);
  expect((await rig.first()).session).toMatchObject({
    limit: null,
    reason: 'needs-full-power',
    why: expect.stringMatching(/often leave/),
  });
  await rig.run(HOUR);
  expect(rig.fleet.report()).toMatchObject({ departed: 1, earlyLeavers: 1, missedWh: 0 });
  expect((await rig.connector(rig.sites[1].id)).session).toMatchObject({
    limit: { level: 6 },
    likelyWh: expect.closeTo(10_500, -3),
  });
});

test('what a session took is stored, outlives a restart, and goes with the charger or its driver', async () => {
  const stay = () => underStandingWish({ energyWh: 1_500, leavesMs: START_MS + 40 * MINUTE });
  const rig = await started([stay(), stay(), stay()], { ...COARSE, more: Array(3).fill({ standingWish }) });
  await rig.run(41 * MINUTE);
  const ids = rig.sites.map(({ id }) => id);
  expect(pastOf(rig, ids[0])).toMatchObject([
    { wishedWh: 25_000, takenWh: expect.closeTo(1_350, -2.5), wasFull: true, isStanding: true },
  ]);
  await rig.fleet.stop();
  await rig.stopGateway();
  await rig.startGateway();
  const { history } = rig.gateway.balancer.deps.pool.habits;
  expect(history.likeInEnergy({ pluggedMs: START_MS, wishedWh: 25_000 })).toHaveLength(3);
  expect((await afrr('charger', 'remove', ids[0], '--dir', rig.dir)).code).toBe(0);
  withRegistry(rig.dir, (registry) => registry.change(ids[1], { driver: 'the next tenant' }));
  expect(ids.map((id) => pastOf(rig, id).length)).toEqual([0, 0, 1]);
});

test("a charger's past is bounded in number and in age", async () => {
  const rig = await Rig.start();
  withGatewayStore(rig.dir, (database) => {
    const stored = new PastSessions(database);
    for (let i = 0; i < 300; i++) stored.add('busy', past(START_MS + i * MINUTE));
    for (let day = 0; day < 100; day++) stored.add('daily', past(START_MS + day * 24 * HOUR));
    const counts = () => ['busy', 'daily'].map((id) => stored.of(id).length);
    expect(counts()).toEqual([200, 56]);
    stored.forgetIdle(START_MS + 100 * 24 * HOUR);
    expect(counts()).toEqual([0, 56]);
  });
});
