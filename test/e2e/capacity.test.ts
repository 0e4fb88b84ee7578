import { expect, test } from 'vitest';
import { sharesOf } from '../../src/audit/trails.js';
import { card, describeInBrowser, expectAccessible, linkFor, shows } from '../helpers/browser.js';
import { afrr } from '../helpers/cli.js';
import { DAY } from '../helpers/past.js';
import { HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';

/** The rig starts at 22:30 there. */
const ZONE = 'Asia/Kabul';
const MIDNIGHT_MS = START_MS + 90 * MINUTE;
const CARS = 12;

const nights = (car) =>
  Array.from({ length: 28 }, (_, day) => {
    const pluggedMs = MIDNIGHT_MS - (28 - day) * DAY - 10 * MINUTE - car * MINUTE;
    const leftMs = pluggedMs + 12 * HOUR;
    return { pluggedMs, leftMs, statedDepartureMs: leftMs, wishedWh: 40_000, meteredWh: 44_000, peakW: 11_040 };
  });

describeInBrowser('capacity', (open) => {
  test('it is offered before the gate, kept over a restart, covered, cut when the fleet is released, and shared', async () => {
    const capacity = { gateHour: 23, leastPriceCentsPerMWh: 500_000 };
    const rig = await Rig.start({ gateway: { capacity, planning: { zone: ZONE }, bidding: { riskPct: 20 } } });
    const market = {
      capacityMarket: {
        priceOf: (startMs, _endMs, direction) => (startMs === MIDNIGHT_MS && direction === 'down' ? 600_000 : 1),
        pricing: 'marginal',
      },
    };
    rig.gateway.balancer.deps.pool.habits.takeOver(
      Array.from({ length: CARS }, (_, car) => [`old${car}`, nights(car)]),
    );
    await rig.startTso(market);
    await rig.run(4 * MINUTE);
    const offers = async () => (await rig.api('/api/capacity')).body.offers.filter(({ result }) => result?.sizeW);
    const awarded = await offers();
    expect(awarded).toMatchObject([{ startMs: MIDNIGHT_MS, direction: 'down', result: { priceCentsPerMWh: 600_000 } }]);
    expect(await rig.records('award')).toMatchObject([{ evidence: 'matched' }]);

    await rig.stopTso();
    await rig.stopGateway();
    await rig.clock.runUntil(MIDNIGHT_MS - 5 * MINUTE, async () => {});
    await rig.startGateway();
    await rig.startTso(market);
    rig.startFleet(Array.from({ length: CARS }, () => visit({ plugInMs: rig.clock.nowMs() })));
    await rig.run(8 * MINUTE);
    expect(() => rig.gateway.balancer.rehearsals.start({ steps: [] }, { afterBids: true }, rig.clock.nowMs())).toThrow(
      /capacity/,
    );
    rig.gateway.balancer.setReleased(true);
    await rig.run(3 * MINUTE + 30_000);

    const records = await rig.records('capacity');
    expect(records.map(({ down }) => down.coveredW / down.awardedW)).toEqual([1, 1, 1, 1, 0, 0]);
    const feeCents = Math.round(awarded[0].sizeW / 100);
    expect(await offers()).toMatchObject([
      { settledIsps: 6, coveredIsps: 4, feeCents: 4 * feeCents, lostCents: 2 * feeCents },
    ]);
    const rewardsCents = 4 * Math.floor(feeCents / 2);
    const { total } = (await rig.api(`/api/earnings?fromMs=${START_MS}&untilMs=${START_MS + DAY}`)).body;
    expect(total).toMatchObject({ capacityCents: 4 * feeCents, shortfallCents: 2 * feeCents, rewardsCents });
    const assets = records[0].shares.map(([asset]) => asset);
    expect(assets).toHaveLength(CARS);
    const shares = await sharesOf(rig.ledger, { bsp: records[0].bsp, fromMs: 0 }, new Set(assets));
    expect([...shares.values()].flat().reduce((sum, { driverCents }) => sum + driverCents, 0)).toBe(rewardsCents);
    const shown = async () => {
      const sql = "SELECT sum(json) AS cents FROM documents WHERE collection = 'earnings'";
      await rig.run(30_000);
      return rig.gateway.balancer.deps.database.get(sql).cents;
    };
    await expect.poll(shown, { timeout: 20_000 }).toBe(rewardsCents);
    expect((await afrr('audit', 'isps', '--dir', rig.dir)).stdout).toMatch(
      /For capacity besides: .* 4 of \d+ ISPs covered/,
    );
    expect([rig.gateway.outbox.status().refused, rig.tso.outbox.status().refused]).toEqual([0, 0]);
    const page = await open(linkFor(rig, rig.operatorToken));
    await shows(card(page, 'Capacity'), /4 of \d+/);
    await expectAccessible(page, 'capacity');
  });
});
