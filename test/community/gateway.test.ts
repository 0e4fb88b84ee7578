import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { verifyLedgerFile } from '../helpers/audit.js';
import { collect } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { CENT } from '../helpers/community.js';
import { communityRig, ROUND } from '../helpers/community-rig.js';
import { HOUR, MINUTE, START_MS, v2gVisit, visit } from '../helpers/rig.js';

const cars = (count, changes) => Array.from({ length: count }, () => visit(changes));
const sum = (items, part) => items.reduce((total, item) => total + part(item), 0);
const drawW = (rig) => rig.fleet.report().drawW;
const roundAt = (index) => START_MS + index * ROUND;

test('what is cleared becomes the plan, within the transformer, and gives way to the own plan when the market stops', async () => {
  const rig = await communityRig({ terms: { importLimitW: 40_000 } });
  rig.startFleet(cars(6));
  for (const [index, neighbourW] of [
    [2, 10_000],
    [4, -15_000],
    [6, 29_000],
  ]) {
    rig.neighbourW = neighbourW;
    await rig.runTo(roundAt(index) + 2 * MINUTE);
    expect(Math.abs(drawW(rig) + neighbourW - 40_000)).toBeLessThan(2_500);
  }
  await rig.runTo(roundAt(8));
  expect(sum([...rig.gateway.balancer.deps.pool.sessions.values()], ({ commanded }) => commanded.pauses)).toBe(4);
  const bill = (await rig.bills()).find(({ startMs }) => startMs === roundAt(4));
  expect(bill).toMatchObject({ tradedWh: 1_250, tradeMicrocents: 25 * CENT });
  expect(bill.meteredWh / bill.plannedWh).toBeCloseTo(1, 1);
  await rig.amend({ type: 'terms', terms: { ...(await rig.market.snapshot()).market.terms, importLimitW: null } });
  await rig.runTo(roundAt(10) + MINUTE);
  expect(drawW(rig)).toBeGreaterThan(65_000);
  await rig.stopClerk();
  await rig.runTo(roundAt(12));
  expect(drawW(rig)).toBeGreaterThan(20_000);
  expect(drawW(rig)).toBeLessThan(55_000);
});

test('a promise outranks a transformer with no room', async () => {
  const rig = await communityRig({ terms: { importLimitW: 5_000, mechanism: 'benefit' } });
  rig.neighbourW = 5_000;
  rig.startFleet(cars(2, { leavesMs: START_MS + 2 * HOUR, energyWh: 6_000 }));
  await rig.runTo(roundAt(2) + MINUTE);
  expect(drawW(rig)).toBe(0);
  await rig.runTo(START_MS + 2 * HOUR + MINUTE);
  expect(rig.fleet.report()).toMatchObject({ departed: 2, driversShort: 0 });
  const rounds = await collect(rig.market.rounds());
  expect(Math.max(...rounds.map(({ clearedWh }) => clearedWh))).toBeLessThanOrEqual(417);
  expect(sum(rounds, ({ overWh }) => overWh)).toBeGreaterThan(0);
});

test('an area trades while its cars answer a setpoint; the BSP bears the deviation, and both accounts add up', async () => {
  const billing = { energyCentsPerMWh: 30_000 };
  const rig = await communityRig({ rulebook: RULEBOOKS.lab, gateway: { billing } });
  await rig.startTso();
  rig.neighbourW = -120_000;
  rig.startFleet(cars(10, { plugInMs: roundAt(1), leavesMs: roundAt(6), statedDepartureMs: START_MS + 12 * HOUR }));
  await rig.runTo(roundAt(3));
  rig.wantedW = 15_000;
  await rig.runTo(roundAt(4));
  rig.wantedW = 0;
  await rig.runTo(roundAt(8));

  const verdicts = await rig.records('verification');
  expect(verdicts.length).toBeGreaterThanOrEqual(5);
  expect(new Set(verdicts.map(({ verdict }) => verdict))).toEqual(new Set(['passed']));
  const [bills, homes] = [await rig.bills(), await rig.bills('home')];
  const [bill, home] = [bills, homes].map((all) => all.find(({ startMs }) => startMs === roundAt(3)));
  expect(bill.tradedWh).toBe(bill.plannedWh);
  expect(bill.balancingWh).toBeLessThan(-900);
  expect(bill).toMatchObject({ gridWh: bill.balancingWh, gridMicrocents: 0 });
  expect(home.tradeMicrocents).toBe(-bill.tradeMicrocents);
  expect(sum(bill.cars, (car) => car.savedMicrocents)).toBe(10_000 * bill.tradedWh);

  expect(sum((await rig.market.snapshot()).accounts, (account) => account.balanceMicrocents)).toBe(0);
  const driversBills = await rig.records('bill');
  expect(driversBills.map((one) => one.driverCents + one.supplierCents + one.operatorCents)).toEqual(Array(10).fill(0));
  expect(Math.abs(sum(driversBills, (one) => one.energyWh) - sum(bills, (one) => one.meteredWh))).toBeLessThanOrEqual(
    10,
  );
  expect(await verifyLedgerFile(`${rig.dir}/ledger.db`)).toMatchObject({ ok: true });

  const { sessions } = (await afrr('statements', '2026-01', '--dir', rig.dir, '--json')).json();
  const shares = bills.flatMap((one) => one.cars);
  expect(sum(sessions, ({ trades }) => trades.boughtWh)).toBe(sum(shares, (car) => car.boughtWh));
  const [header, first] = (
    await afrr('statements', '2026-01', '--dir', rig.dir, '--driver', sessions[0].driver)
  ).stdout.split('\n');
  const cells = Object.fromEntries(header.split(',').map((name, i) => [name, Number(first.split(',')[i])]));
  expect(cells.community_saving_eur).toBeGreaterThan(0.1);
  expect(cells.to_pay_eur).toBeCloseTo(
    cells.energy_eur + cells.fee_eur - cells.reward_eur - cells.community_saving_eur,
    5,
  );
});

test("the cars take up the DSO's request, and their drivers are paid for the metered change", async () => {
  const rig = await communityRig();
  await rig.amend({ type: 'deposit', account: 'dso', cents: 1_000 });
  rig.startFleet([...cars(3), visit({ mayPause: false })]);
  await rig.runTo(roundAt(4) - 50_000);
  await rig.request(roundAt(4), { direction: 'less', energyWh: 1_500, rewardCentsPerMWh: 40_000 });
  await rig.runTo(roundAt(4) + 2 * MINUTE);
  expect(drawW(rig) / 11_040).toBeCloseTo(2, 1);
  await rig.runTo(roundAt(6));
  expect(drawW(rig) / 11_040).toBeCloseTo(4, 1);
  const bill = (await rig.bills()).find(({ startMs }) => startMs === roundAt(4));
  expect(bill.rewardedWh).toBe(1_500);
  expect(bill.cars.map(({ rewardMicrocents }) => Math.round(rewardMicrocents / CENT)).sort()).toEqual([0, 0, 30, 30]);
  expect(await rig.account('dso')).toMatchObject({ balanceMicrocents: 940 * CENT, escrowMicrocents: 0 });
});

test.each(['1.6', '2.0.1'])(
  'on OCPP %s a prepaid session needs a reserved deposit, and is never cut short',
  async (ocpp) => {
    const rig = await communityRig({ gateway: { billing: { energyCentsPerMWh: 30_000 } } });
    const driver = (name) => ({
      type: 'enrolDriver',
      driver: { name, host: 'bsp1', reserveCents: 100, feeCentsPerHour: 0 },
    });
    await rig.amend(driver('rich'), driver('poor'), driver('tight'));
    for (const [account, cents] of [
      ['rich', 2_000],
      ['poor', 99],
      ['tight', 100],
    ])
      await rig.amend({ type: 'deposit', account, cents });
    const stay = { plugInMs: roundAt(1), leavesMs: roundAt(8), statedDepartureMs: START_MS + 12 * HOUR };
    rig.startFleet(cars(3, stay), { ocpp, more: ['rich', 'poor', 'tight'].map((name) => ({ driver: name })) });
    const barred = () =>
      rig.sites.map(({ id }) => rig.gateway.balancer.deps.pool.deps.detailsOf(id).barredUntilMs !== undefined);
    await rig.runTo(roundAt(7));
    expect(rig.fleet.outlets.map((outlet) => outlet.drawW(rig.clock.nowMs()) > 0)).toEqual([true, false, true]);
    expect(barred()).toEqual([false, true, false]);
    expect((await rig.api(`/api/chargers/${rig.sites[1].id}`)).body.problems).toContainEqual(
      expect.objectContaining({ problem: expect.stringMatching(/poor has paid in more/) }),
    );

    await rig.runTo(roundAt(10));
    expect(barred()).toEqual([false, true, true]);
    expect((await rig.account('tight')).balanceMicrocents).toBe(0);
    const { sessions } = (await afrr('statements', '2026-01', '--dir', rig.dir, '--json')).json();
    const { bill, trades } = sessions.find((session) => session.driver === 'rich');
    expect(Math.abs(trades.prepaidCents + bill.driverCents)).toBeLessThanOrEqual(1);
    expect(Math.round((await rig.account('rich')).balanceMicrocents / CENT)).toBe(2_000 - trades.prepaidCents);
    await rig.amend({ type: 'deposit', account: 'poor', cents: 1 });
    await rig.run(MINUTE);
    expect(barred()).toEqual([false, false, true]);
  },
);

test('a car sells to a neighbour in a dear hour, within its consent, and is charged again', async () => {
  const rig = await communityRig({ prices: { importCentsPerMWh: 90_000, exportCentsPerMWh: 10_000 } });
  await rig.amend({
    type: 'prices',
    steps: [{ fromMs: roundAt(12), importCentsPerMWh: 10_000, exportCentsPerMWh: 0 }],
  });
  rig.neighbourW = 6_000;
  const consent = { lowestSocPct: 50, mostWh: 2_500, withoutSoc: false };
  rig.startFleet([v2gVisit({ leavesMs: START_MS + 6 * HOUR, consent }), visit({ energyWh: 8_000 })], {
    ocpp: '2.1',
    hardware: [{ isBidirectional: true }],
  });
  await rig.runTo(roundAt(13));
  const sales = (await rig.bills()).filter(({ tradedWh }) => tradedWh < 0);
  expect(sales.length).toBeGreaterThan(1);
  expect(sum(sales, (bill) => bill.meteredWh) / sum(sales, (bill) => bill.tradedWh)).toBeGreaterThan(0.8);
  await rig.runTo(START_MS + 6 * HOUR + MINUTE);
  expect(rig.fleet.report()).toMatchObject({ departed: 1, driversShort: 0, carsBelowLowest: 0, carsOverdrawn: 0 });
});

test('a gateway that is killed between seal and opening opens its orders, and its meter loses nothing', async () => {
  const rig = await communityRig();
  rig.neighbourW = -12_000;
  rig.startFleet(cars(2, { plugInMs: roundAt(1), leavesMs: roundAt(5), statedDepartureMs: START_MS + 12 * HOUR }));
  await rig.runTo(roundAt(3) - 62_000);
  await rig.killGateway();
  await rig.run(4_000);
  await rig.startGateway();
  await rig.runTo(roundAt(7));
  const bills = await rig.bills();
  expect(bills.find(({ startMs }) => startMs === roundAt(3)).tradedWh).toBe(1_000);
  expect(bills.filter(({ readingFault }) => readingFault)).toEqual([]);
  const billedWh = sum(await rig.records('bill'), (bill) => bill.energyWh);
  expect(Math.abs(sum(bills, (bill) => bill.meteredWh) - billedWh)).toBeLessThanOrEqual(10);
});

test('after an outage of the clerk, the readings of a traded round still count', async () => {
  const rig = await communityRig();
  rig.neighbourW = -12_000;
  rig.startFleet(cars(2));
  await rig.runTo(roundAt(3) + MINUTE);
  await rig.stopClerk();
  await rig.runTo(roundAt(9) + MINUTE);
  await rig.startClerk();
  await rig.runTo(roundAt(12));
  const bills = await rig.bills();
  expect(bills.find(({ startMs }) => startMs === roundAt(3))).toMatchObject({
    tradedWh: 1_000,
    meteredWh: expect.any(Number),
  });
  expect(sum(bills, (bill) => bill.arrears?.importWh ?? 0)).toBeGreaterThan(4_000);
  expect(bills.at(-1)).toMatchObject({ startMs: roundAt(10), tradedWh: 1_000 });
});
