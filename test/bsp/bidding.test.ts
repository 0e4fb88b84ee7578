import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { readReserveBid } from '../../src/market/cim/reserve-bid.js';
import { tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { UUID, valuesOf } from '../helpers/documents.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

const rulebook = { ...RULEBOOKS.lab, ispMs: 15 * MINUTE, gateClosureMs: MINUTE };
const cars = (count, changes) => Array.from({ length: count }, () => visit({ mayPause: false, ...changes }));
const upBid = async (rig) => (await rig.api('/api/bids')).body.bids.find(({ direction }) => direction === 'up');

async function started(visits, options) {
  const rig = await Rig.start(options);
  await rig.startTso();
  rig.startFleet(visits);
  return rig;
}

test.each(['json', 'cim'])(
  'as %s, a bid is lowered and then withdrawn as cars leave before the gate',
  async (format) => {
    const leaving = (minute) =>
      cars(2, { leavesMs: START_MS + minute * MINUTE, statedDepartureMs: START_MS + 12 * HOUR });
    const rig = await started([...leaving(7), ...leaving(12)], {
      rulebook,
      gateway: { bidding: { format, riskPct: 50 } },
    });
    await rig.run(6 * MINUTE);
    const first = await upBid(rig);
    expect(first).toMatchObject({ revision: 1, state: 'accepted' });
    await rig.run(5 * MINUTE);
    expect((await upBid(rig)).sizeW).toBeLessThan(0.6 * first.sizeW);
    await rig.run(3 * MINUTE);
    expect(await upBid(rig)).toMatchObject({ bidId: first.bidId, revision: 3, sizeW: 0, state: 'accepted' });
    const record = (await rig.records('bid')).find(({ bidId }) => bidId === first.bidId);
    expect([record.evidence, record.revisions.at(-1).tso.commitment]).toEqual(['matched', null]);
  },
);

test('bids sent as documents are activated and verified; the open ones are exported, with prices from a file', async () => {
  const pricesFile = join(tempDir(), 'prices.csv');
  writeFileSync(pricesFile, 'start,up price (EUR/MWh),down price (EUR/MWh)\n2026-01-15T18:00Z,123.45,-6.78\n');
  const eics = { bsp: '11X-BSP--------1', tso: '10X-TSO--------2', area: '10Y-AREA-------3' };
  const rig = await started(cars(4), { gateway: { bidding: { format: 'cim', eics, pricesFile } } });
  rig.wantedW = 5_000;
  await rig.run(5 * MINUTE + 4_000);
  expect((await rig.records('verification')).at(-1)).toMatchObject({ verdict: 'passed', logEvidence: 'matched' });
  const { stdout } = await afrr('bids', '--dir', rig.dir, '--cim');
  const exported = readReserveBid(stdout);
  for (const id of valuesOf(stdout, 'mRID')) expect.soft(id).toMatch(UUID);
  expect.soft(valuesOf(stdout, 'acquiring_Domain.mRID')).toEqual(Array(2).fill('10Y1001A1001A91G'));
  expect.soft(valuesOf(stdout, 'standard_MarketProduct.marketProductType')).toEqual(['A01', 'A01']);
  for (const { ispStartMs } of exported.bids) expect.soft(ispStartMs).toBeGreaterThan(rig.clock.nowMs());
  expect(exported.eics).toEqual(eics);
  expect(exported.bids.map(({ priceCentsPerMWh }) => priceCentsPerMWh)).toEqual([12_345, -678]);
  expect((await afrr('bids', '--dir', rig.dir)).stdout).toMatch(/up: [\d.]+ kW, accepted\n {2}The pool can draw/);
});

test('a session says why it has its status; a reserve is charged first, and an impossible wish is reported at once', async () => {
  const rig = await started(cars(1));
  await rig.run(MINUTE);
  const path = `/api/chargers/${rig.sites[0].id}/connectors/1/session`;
  const wish = (changes) =>
    rig.api(path, {
      method: 'PUT',
      body: { permission: true, departureMs: START_MS + 12 * HOUR, energyWh: 40_000, ...changes },
    });
  const now = () => rig.connector(rig.sites[0].id);
  await wish({ reserveWh: 1_000 });
  await rig.run(MINUTE);
  expect((await now()).session).toMatchObject({ status: 4, limit: null, why: expect.stringMatching(/reserve/) });
  await rig.run(6 * MINUTE);
  expect((await now()).session).toMatchObject({ limit: { level: 11 }, why: expect.stringMatching(/could wait/) });
  expect((await wish({ departureMs: rig.clock.nowMs() + HOUR })).body.shortfallWh).toBeGreaterThan(27_000);
});

test('no downward setpoint takes an area past its limit, and the bid knows it', async () => {
  const rig = await started(cars(4), { gateway: { planning: { elsewhere: { limitW: 37_000 } } } });
  rig.wantedW = -1e6;
  await rig.run(3 * MINUTE);
  let peakW = 0;
  for (let i = 0; i < 30; i++) {
    await rig.run(8_000);
    peakW = Math.max(peakW, rig.fleet.report().drawW);
  }
  expect(peakW).toBeGreaterThan(32_000);
  expect(peakW).toBeLessThan(37_000);
  expect((await rig.records('verification')).at(-1).verdict).toBe('passed');
});

test('under nl-2026 the gateway bids megawatts, declares its baseline and is paid the setpoint', async () => {
  const rig = await Rig.start({ rulebook: RULEBOOKS['nl-2026'], gateway: { ocpp: { meterIntervalS: 15 } } });
  await rig.startTso();
  rig.startFleet(
    Array.from({ length: 130 }, () => visit({ car: { phases: 3, maxA: 32, batteryWh: 120_000 }, energyWh: 80_000 })),
  );
  rig.wantedW = 1e6;
  await rig.run(45 * MINUTE + 24_000);
  const [[verdict], [energy]] = [await rig.records('verification'), await rig.records('energy')];
  expect(verdict).toMatchObject({ rulebook: 'nl-2026', verdict: 'passed', final: true, inBand: verdict.samples });
  expect(energy.settledUpWh).toBe(energy.requestedUpWh);
  expect(energy.requestedUpWh).toBeGreaterThan(200_000);
});

describe('an open bid after a restart', () => {
  const GATE_MS = START_MS + 14 * MINUTE;
  /** The gateway is back a minute before the gate, and its chargers at `backMs`. */
  async function restarted(backMs) {
    const rig = await started(cars(4), { rulebook });
    await rig.run(13 * MINUTE);
    const before = await upBid(rig);
    expect(before.sizeW).toBeGreaterThan(0);
    for (const charger of rig.fleet.chargers) charger.dropOff(backMs);
    await rig.killGateway();
    await rig.startGateway();
    const bidAt = async (tMs) => {
      await rig.run(tMs - rig.clock.nowMs());
      return (await rig.api('/api/bids')).body.bids.find(({ bidId }) => bidId === before.bidId);
    };
    return { before, bidAt };
  }

  test('stands while the chargers redial', async () => {
    const { before, bidAt } = await restarted(GATE_MS - 40_000);
    expect(await bidAt(GATE_MS - 41_000)).toMatchObject({ revision: before.revision, sizeW: before.sizeW });
    expect((await bidAt(GATE_MS - 1_000)).sizeW).toBeGreaterThan(0.9 * before.sizeW);
  });

  test('is withdrawn at the last call, and placed again if they are back before the gate', async () => {
    const { before, bidAt } = await restarted(GATE_MS - 17_000);
    expect((await bidAt(GATE_MS - 18_000)).sizeW).toBe(0);
    expect((await bidAt(GATE_MS - 1_000)).sizeW).toBeGreaterThan(0.9 * before.sizeW);
  });

  test('does not bind a pool that stays away', async () => {
    const { bidAt } = await restarted(GATE_MS + HOUR);
    expect(await bidAt(GATE_MS - 1_000)).toMatchObject({ sizeW: 0, state: 'accepted' });
  });
});
