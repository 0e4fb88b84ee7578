import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test, vi } from 'vitest';
import { describe as inWords } from '../../src/audit/describe.js';
import { backUp, restore } from '../../src/deployment/backup.js';
import { tempDir } from '../helpers/basics.js';
import { describeInBrowser, expectAccessible, linkFor, PHONE, shows } from '../helpers/browser.js';
import { afrr } from '../helpers/cli.js';
import { CENT } from '../helpers/community.js';
import { communityRig, ROUND } from '../helpers/community-rig.js';
import { RelayedWallbox } from '../helpers/relayed-wallbox.js';
import { MINUTE, START_MS } from '../helpers/rig.js';
import { Wallbox } from '../helpers/wallbox.js';

const gateway = { billing: { energyCentsPerMWh: 30_000, feeCentsPerHour: 600 } };
const NOTHING = { driverCents: 0, supplierCents: 0, operatorCents: 0, isBilledElsewhere: true };
const asDriver = async (box, path) => (await box.api(path, { token: box.credentials.driverToken })).body;

async function permitted(options) {
  const box = await RelayedWallbox.charging({ gateway, ...options });
  expect((await box.permit()).status).toBe(200);
  await box.run(MINUTE);
  return box;
}

async function neighbourOf({ rig }) {
  const own = new Wallbox(rig, { id: 'OWN' });
  await own.dial();
  await own.plugIn();
  await own.permit();
  return own;
}

test('a relayed session costs nothing on the ledger, on its statement and for its driver, also after a crash', async () => {
  const box = await permitted();
  const [{ rig }, own] = [box, await neighbourOf(box)];
  await box.crashGateway();
  await box.run(MINUTE);
  expect((await asDriver(box, '/driver')).connectors[0].stay).toMatchObject({ costCents: 0, isBilledElsewhere: true });
  expect((await asDriver(own, '/driver')).connectors[0].stay.costCents).toBeGreaterThan(0);
  for (const one of [box, own]) await one.unplug();
  await box.run(MINUTE);

  const [relayed, billed] = (await rig.records('bill')).sort((a, b) => a.asset - b.asset);
  const [{ startWh, stopWh }] = box.transactions;
  expect(relayed).toMatchObject({ ...NOTHING, energyWh: expect.closeTo(stopWh - startWh, -1) });
  expect(inWords(relayed)).toMatch(/kWh for 0\.00 EUR: the charger's back office bills it/);
  expect(billed.driverCents).toBeLessThan(-10);
  expect((await asDriver(box, `/sessions?fromMs=${START_MS}&untilMs=${rig.clock.nowMs()}`)).sessions).toMatchObject([
    { costCents: 0, isBilledElsewhere: true, energyWh: relayed.energyWh },
  ]);
  const rows = parse((await afrr('statements', '2026-01', '--dir', rig.dir)).stdout, { columns: true });
  const rowOf = (id) => rows.find(({ charger }) => charger === id);
  expect(rowOf('CP1')).toMatchObject({ energy_eur: '0', fee_eur: '0', to_pay_eur: '0', billed_by: 'back office' });
  expect(rowOf('OWN')).toMatchObject({ to_pay_eur: String(-billed.driverCents / 100), billed_by: 'gateway' });
});

test('nor after a restore', async () => {
  const box = await permitted();
  const [{ rig }, backup] = [box, join(tempDir(), 'backup')];
  backUp(rig.dir, backup, rig.clock.nowMs());
  await box.run(30_000);
  await box.killGateway();
  rmSync(join(rig.dir, 'gateway.db'));
  await restore(backup, rig.dir, rig.host);
  await box.reviveGateway();
  await box.run(MINUTE);
  await box.unplug();
  await box.run(MINUTE);
  expect(await rig.records('bill')).toMatchObject([NOTHING]);
});

test('its bill waits for a chaincode that is a revision behind, and is not lost among the other events', async () => {
  const box = await permitted();
  const { outbox } = box.rig.gateway;
  const { ledger } = outbox.deps;
  const [submit, query] = [ledger.submit.bind(ledger), ledger.query.bind(ledger)];
  // To the earlier revision the field is as unknown as this one is to ours.
  vi.spyOn(ledger, 'submit').mockImplementation((submission) =>
    submit({ ...submission, argsJson: submission.argsJson.replaceAll('isBilledElsewhere', 'isUnheardOf') }),
  );
  vi.spyOn(ledger, 'query').mockImplementation(async (name, args) =>
    name === 'getNotices' ? { ...(await query(name, args)), contractRevision: 2 } : query(name, args),
  );
  await neighbourOf(box);
  await box.unplug();
  await box.run(MINUTE);
  expect(outbox.status()).toMatchObject({ refused: 0, fault: expect.stringMatching(/revision 2 .* upgrade it/) });
  expect(await box.rig.records('bill')).toEqual([]);
  vi.restoreAllMocks();
  await box.run(2 * MINUTE);
  // The outbox tries again in real time.
  await vi.waitFor(() => expect(outbox.status()).toMatchObject({ pending: 0, refused: 0 }), 60_000);
  expect(await box.rig.records('bill')).toMatchObject([NOTHING]);
});

test.for([
  ['takes nothing from a prepaid account', 2_000],
  ['bars no charger for an empty one', 1],
])('the neighbourhood market %s', async ([, cents]) => {
  const rig = await communityRig({ gateway });
  const driver = { name: 'eve', host: 'bsp1', reserveCents: 100, feeCentsPerHour: 60 };
  await rig.amend({ type: 'enrolDriver', driver }, { type: 'deposit', account: 'eve', cents });
  const box = await RelayedWallbox.idle({ rig, details: { driver: 'eve', area: 'sim-1' } });
  await box.run(MINUTE);
  expect(rig.gateway.balancer.deps.pool.deps.detailsOf(box.id).barredUntilMs).toBeUndefined();
  if (cents < driver.reserveCents) return expect(await box.problems()).not.toMatch(/paid in more/);
  await box.plugIn();
  await box.permit();
  await rig.runTo(START_MS + 3 * ROUND + MINUTE);
  expect((await rig.bills()).some(({ cars }) => cars?.some(({ drawWh }) => drawWh > 100))).toBe(true);
  return expect((await rig.account('eve')).balanceMicrocents).toBe(cents * CENT);
});

describeInBrowser("the driver's page", (open) => {
  test('says that the back office bills, during the stay and after it', async () => {
    const box = await permitted();
    const page = await open(linkFor(box.rig, box.credentials.driverToken), PHONE);
    await shows(page, 'back office bills this charge');
    await shows(page, 'Reward so far');
    expect(await page.getByText('Cost so far').count()).toBe(0);
    await expectAccessible(page, 'driver-relayed');
    await box.unplug();
    await box.run(MINUTE);
    await page.reload();
    await shows(page, "marks a session that the charger's back office bills");
    await expectAccessible(page, 'driver-relayed-month');
  });
});
