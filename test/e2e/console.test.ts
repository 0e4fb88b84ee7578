import { join } from 'node:path';
import { expect, test } from 'vitest';
import { registerSimulatedChargers } from '../../src/deployment/registry.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { failIsps } from '../helpers/activated.js';
import { verifyExport } from '../helpers/audit.js';
import { tempDir } from '../helpers/basics.js';
import {
  card,
  describeInBrowser,
  expectAccessible,
  figureOf,
  fitsItsWidth,
  linkFor,
  PHONE,
  press,
  shows,
} from '../helpers/browser.js';
import { startAfrr } from '../helpers/cli.js';
import { blankSites, HOUR, MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';
import { obeying, WireCharger } from '../helpers/wire-charger.js';

const SCRIPT = '<script>alert(1)</script><img src=x onerror=alert(2)>';

async function biddingRig(options = undefined) {
  const rig = await Rig.start(options);
  await rig.startTso();
  rig.startFleet(Array.from({ length: 6 }, () => visit()));
  await rig.run(3 * MINUTE);
  return rig;
}

describeInBrowser('the console', (open) => {
  test('the operator sees the pool follow, releases the fleet by keyboard, and is told when the gateway is gone', async () => {
    const rig = await biddingRig();
    rig.wantedW = 10_000;
    await rig.run(2 * MINUTE + 20_000);
    const page = await open(rig.gateway.httpUrl);
    await page.getByLabel('Token').fill('wrong');
    await page.keyboard.press('Enter');
    await shows(page, 'not valid');
    await expectAccessible(page, 'sign-in');
    await page.getByLabel('Token').fill(rig.operatorToken);
    await page.keyboard.press('Enter');
    for (const text of [
      'setpoint 10.0 kW',
      '19:05:20 CET',
      'no alarms',
      /is kept for cars that come, leave and fill up/,
    ])
      await shows(page, text);
    await shows(card(page, 'Verdicts'), 'passed');
    await expectAccessible(page, 'pool');
    await press(page, 'Explain Room up now');
    await shows(page.getByRole('note'), 'A bid can be larger or smaller');
    await page.keyboard.press('Escape');

    await page.getByRole('button', { name: 'Release the fleet' }).press('Enter');
    await shows(page, 'The fleet is released.');
    await rig.run(12_000);
    expect(rig.fleet.report().drawW).toBeGreaterThan(65_000);
    const lastBids = (await rig.records('bid')).slice(-2).map(({ revisions }) => revisions.at(-1).tso.commitment);
    expect(lastBids).toEqual([null, null]);
    await press(page, 'Resume balancing');
    await shows(page, 'Release the fleet');
    await rig.stopGateway();
    await shows(page, /The gateway does not answer. What is shown is from/);
  });

  test('the operator is shown a failed ISP, acknowledges it, and finds it in the history', async () => {
    const rig = await biddingRig();
    await failIsps(rig);
    const page = await open(linkFor(rig, rig.operatorToken));
    const failed = page.getByRole('status').filter({ hasText: /The ISP of .* failed/ });
    await failed.first().waitFor();
    expect(await page.getByText('no alarms').count()).toBe(0);
    for (let left = await failed.count(); left > 0; left--) {
      await press(failed.first(), 'Acknowledge');
      await expect.poll(() => failed.count(), { timeout: 10_000 }).toBe(left - 1);
    }
    await shows(card(page, 'Alarms'), '(from afrr init)');
  });

  test('the operator adopts a charger, traces and tests another, and a script in its name stays text', async () => {
    const rig = await Rig.start();
    await expect(rig.dial({ id: 'NEW-1', password: 'x' })).rejects.toThrow();
    const charger = await WireCharger.charging(rig, { make: [SCRIPT, SCRIPT] });
    await charger.meterFor(10_000, obeying);
    const page = await open(linkFor(rig, rig.operatorToken), PHONE);
    await press(page, 'Chargers', 'link');
    expect(page.url()).not.toContain(rig.operatorToken);
    await press(page, 'Adopt NEW-1');
    const password = await page.locator('dt:text("Password") + dd').textContent();
    await page.getByAltText('QR code').waitFor();
    await rig.dial({ id: 'NEW-1', password });
    await expectAccessible(page, 'chargers');

    await page.getByLabel('Search').fill('<SCRIPT');
    await shows(page, '1 to 1 of 1');
    await shows(page, SCRIPT);
    await page.locator('tbody a').click();
    await shows(card(page, 'Charger'), SCRIPT);
    await press(page, 'Trace');
    await shows(page, 'Waiting for the next frame');
    await press(page, 'Test');
    await shows(page, 'Testing');
    await charger.meterFor(30_000, obeying);
    await shows(card(page, 'Frame trace'), 'SetChargingProfile');
    expect(await page.locator('main script, main img[src=x]').count()).toBe(0);
    expect(await fitsItsWidth(page)).toBe(true);
  });

  test('charge now lifts the limit of a car that answers a setpoint, and the page shows no other charger', async () => {
    // A share of so small a pool is a cent for some cars, and nothing for others.
    const rig = await biddingRig({ gateway: { billing: { reward: { type: 'fixed', centsPerIsp: 30 } } } });
    rig.wantedW = 1e6;
    await rig.run(3 * MINUTE);
    const [{ id, driverToken }, other] = rig.sites;
    const page = await open(linkFor(rig, driverToken), PHONE);
    await shows(page, '63% by Fri 07:00');
    await shows(page, 'helping to balance the grid');
    expect((await rig.connector(id)).powerW).toBeLessThan(5_000);
    expect(await figureOf(page, 'Reward so far')).toMatch(/^€0\.[369]0$/);

    await press(page, 'Charge now');
    await shows(page, 'as fast as it can');
    await rig.run(20_000);
    expect(rig.fleet.outlets[0].drawW(rig.clock.nowMs())).toBeGreaterThan(10_500);
    await press(page, 'Flexible');
    await shows(page, '63% by Fri 07:00');
    expect(await page.content()).not.toContain(other.id);
    expect([await page.getByRole('link').count(), await fitsItsWidth(page)]).toEqual([0, true]);
  });

  test('in the demo the TSO takes over, a fault fails an ISP, and the auditor finds it, verifies and exports', async () => {
    const demo = startAfrr('demo', '--dir', tempDir(), '--chargers', '40', '--speed', '40');
    const [, link] = await demo.waitFor(/The console +(\S+)/, 90_000);
    const page = await open(link);
    await press(page, 'TSO simulator', 'link');
    await page.getByLabel('Under-delivery').click();
    await page.getByRole('slider').fill('50');
    await shows(page, 'setpoint 50.0 kW');
    await shows(card(page, 'verdicts'), 'failed');
    await demo.waitFor(/failed/, 90_000);
    await expectAccessible(page, 'tso');

    for (const fault of ['DSO restriction', 'Ledger down']) await page.getByLabel(fault).click();
    await press(page, 'Pool', 'link');
    await shows(page, /The ledger does not answer; [1-9]/);
    await press(page, 'TSO simulator', 'link');
    await page.getByLabel('Ledger down', { exact: false }).and(page.locator(':checked')).click();
    await press(page, 'Pool', 'link');
    await shows(page, 'A DSO restricts sim-1');

    await press(page, 'Audit', 'link');
    await press(page, 'Verify');
    await shows(page, 'The ledger is sound');
    await expectAccessible(page, 'audit');
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Export')]);
    const path = join(tempDir(), 'export.jsonl');
    await download.saveAs(path);
    expect((await verifyExport(path)).ok).toBe(true);
    await page.getByRole('row').filter({ hasText: 'failed' }).getByRole('link').last().click();
    await shows(card(page, 'Samples'), /(under|over) the band/);
    await card(page, 'Vehicles at').getByRole('cell').first().waitFor();
    await card(page, 'Records').getByRole('button', { name: 'bid' }).first().click();
    await shows(page, 'Transaction of tso');
    await expectAccessible(page, 'audit-isp');
    await press(page, 'Terms', 'link');
    await shows(page, 'imbalance settlement period');
    await expectAccessible(page, 'terms');
    expect(await demo.stop()).toBe(0);
  });

  test('with 10,000 chargers a page holds 25, and a day of samples is fetched once', async () => {
    const rig = await Rig.start();
    registerSimulatedChargers(rig.dir, blankSites(10_000), systemSecrets);
    const { telemetry } = rig.gateway.balancer;
    for (let tMs = START_MS - 24 * HOUR; tMs < START_MS; tMs += 4_000) {
      const setpointW = Math.round(1e6 * Math.sin(tMs / HOUR));
      telemetry.note(tMs, -5e6, {
        tMs,
        setpointW,
        deltaW: setpointW,
        poolW: -5e6,
        lowerW: setpointW,
        upperW: setpointW,
        toleranceW: 5e4,
      });
      if (tMs % 20_000 !== 0) continue;
      telemetry.save();
      telemetry.saved();
    }
    const page = await open(linkFor(rig, rig.operatorToken));
    await press(page, '24 h');
    await page.locator('[data-samples="21600"]').waitFor();
    expect((await (await page.waitForResponse(/samples/)).json()).samples).toEqual([]);
    await press(page, 'Chargers', 'link');
    await shows(page, '1 to 25 of 10,000');
    await page.getByLabel('Search').fill('sim-099');
    await shows(page, '1 to 25 of 100');
    await press(page, 'Next');
    await shows(page, 'afrr-sim-09925');
    expect(await page.locator('tbody tr').count()).toBe(25);
  });
});
