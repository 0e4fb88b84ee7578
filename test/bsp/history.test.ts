import { expect, test } from 'vitest';
import { openLedger, submit } from '../../src/library/ledger.js';
import { activated } from '../helpers/activated.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

async function skip(rig, durationMs) {
  await rig.stopTso();
  await rig.fleet.stop();
  await rig.stopGateway();
  await rig.run(durationMs);
  await rig.startGateway();
  await rig.run(MINUTE);
}

test('any range can be drawn: from the samples while they are kept, and from their means for good', async () => {
  const rig = await activated([], { gateway: { keepDays: 2 } });
  await rig.run(5 * MINUTE);
  const history = async (untilMs) => (await rig.api(`/api/history?fromMs=${START_MS}&untilMs=${untilMs}`)).body;
  const { stepMs, samples } = await history(START_MS + 10 * MINUTE);
  expect([stepMs, samples.length]).toEqual([null, 149]);
  const later = samples.filter(([tMs]) => tMs >= START_MS + 5 * MINUTE);
  const meanW = Math.round(later.reduce((sumW, [, , deltaW]) => sumW + deltaW, 0) / later.length);
  const means = {
    stepMs: 5 * MINUTE,
    samples: [expect.anything(), [START_MS + 5 * MINUTE, 8_000, meanW, ...Array(3).fill(expect.any(Number))]],
  };
  const firstTwo = async (untilMs) =>
    (({ stepMs, samples }) => ({ stepMs, samples: samples.slice(0, 2) }))(await history(untilMs));
  expect(await firstTwo(START_MS + 48 * HOUR)).toEqual(means);
  // The gateway was off for longer than samples are kept, and had not summed this hour up.
  await skip(rig, 72 * HOUR);
  expect((await rig.api(`/api/samples?fromMs=${START_MS}&untilMs=${START_MS + HOUR}`)).body.samples).toEqual([]);
  expect(await history(START_MS + 10 * MINUTE)).toEqual(means);
  expect((await history(START_MS + 365 * 24 * HOUR)).samples.length).toBe(2);
  expect((await rig.api('/api/history?fromMs=0')).body.error).toContain('1100 days at most');
});

test("a charger's power is kept as its changes, over the hour and a restart, and ends with the car", async () => {
  const rig = await Rig.start({ gateway: { keepDays: 1, ocpp: { meterIntervalS: 20 } } });
  rig.startFleet([visit({ permits: false, leavesMs: START_MS + 70 * MINUTE })]);
  await rig.run(75 * MINUTE);
  const path = `/api/chargers/${rig.sites[0].id}/power?fromMs=${START_MS}&untilMs=${START_MS + 2 * HOUR}`;
  const points = async () =>
    (await rig.api(path)).body.points.map(([, tMs, powerW]) => [
      Math.floor((tMs - START_MS) / MINUTE),
      powerW && Math.round(powerW / 1_000),
    ]);
  const expected = [
    [0, 11],
    [60, null],
    [60, 11],
    [70, null],
  ];
  expect(await points()).toEqual(expected);
  await skip(rig, HOUR);
  expect(await points()).toEqual(expected);
  await skip(rig, 25 * HOUR);
  expect(await points()).toEqual([]);
});

test("earnings are the ledger's, follow a late correction, and keep to the days of a zone", async () => {
  const rig = await activated();
  rig.wantedW = 0;
  await rig.run(8 * MINUTE);
  await skip(rig, 5 * 24 * HOUR);
  const range = `fromMs=${START_MS - HOUR}&untilMs=${START_MS + 24 * HOUR}`;
  const expectLedgers = async () => {
    const sum = async (kind, field) => (await rig.records(kind)).reduce((total, record) => total + record[field], 0);
    const [grossCents, rewardsCents] = [
      await sum('settlement', 'amountCents'),
      -(await sum('reward', 'operatorCents')),
    ];
    expect((await rig.api(`/api/earnings?${range}`)).body.total).toMatchObject({
      grossCents,
      rewardsCents,
      netCents: grossCents - rewardsCents,
    });
    return grossCents;
  };
  const before = await expectLedgers();
  const tso = await openLedger(rig.dir, 'tso');
  const [{ atMs: ispStartMs }] = await rig.records('settlement');
  await submit(tso, 'correctPrices', { ispStartMs, upCentsPerMWh: 9_000_000, downCentsPerMWh: null, reason: 'a test' });
  tso.close();
  const after = await expectLedgers();
  expect(after).toBeGreaterThan(before + 100);

  const headers = { authorization: `Bearer ${rig.operatorToken}` };
  const csv = await (
    await fetch(`${rig.gateway.httpUrl}/api/earnings.csv?${range}&zone=Asia/Tokyo&decimalMark=,`, { headers })
  ).text();
  expect(csv.split('\n')[1]).toMatch(new RegExp(`^2026-01-16;[1-9].*;${String(after / 100).replace('.', ',')};`));
  expect((await rig.api('/api/earnings?zone=Mars')).status).toBe(400);
});
