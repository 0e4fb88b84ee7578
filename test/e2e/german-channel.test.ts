import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { activated } from '../helpers/activated.js';
import { card, describeInBrowser, expectAccessible, linkFor, shows } from '../helpers/browser.js';
import { backtest, skipWithoutData } from '../helpers/published-days.js';
import { MINUTE } from '../helpers/rig.js';

test('on the German half day under de-2021 nearly all that is requested is paid', async (context) => {
  skipWithoutData(context);
  const args = ['--rulebook', 'de-2021', '--drivers', 'departure'];
  const figures = await backtest('de_afrr_setpoint_1s_2025-05-01_am.csv', 5_000, ...args);
  expect(figures.bidMWh).toBeGreaterThanOrEqual(10);
  expect(figures.paidMWh / figures.requestedMWh).toBeGreaterThanOrEqual(0.98);
  expect(figures.paidMWh).toBeLessThanOrEqual(figures.requestedMWh);
  expect(figures.penalisedMWh / figures.requestedMWh).toBeLessThanOrEqual(0.01);
  expect(figures.driversShort).toBe(0);
});

describeInBrowser('a gateway in a channel', (open) => {
  test('is penalised for a lasting shortfall, and the console says why', async () => {
    const rulebook = { ...RULEBOOKS.lab, failedPay: 'full', channel: { rampOutMs: 0 } };
    const rig = await activated([], { rulebook });
    await rig.run(2 * MINUTE);
    const kept = (await rig.records('energy')).at(-1);
    expect([kept.penalisedUpWh, kept.settledUpWh > 0.9 * kept.requestedUpWh]).toEqual([0, true]);
    rig.fleet.underDeliver(true);
    rig.wantedW = 20_000;
    await rig.run(5 * MINUTE);
    const { atMs } = (await rig.records('settlement')).findLast(({ penaltyCents }) => penaltyCents > 0);
    const page = await open(linkFor(rig, rig.operatorToken));
    await shows(page, 'Verdicts');
    await page.goto(`${rig.gateway.httpUrl}/#/isp/${atMs}`);
    await shows(page, 'are penalised');
    await shows(card(page, 'Samples'), /under the channel.*is penalised/);
    await expectAccessible(page, 'channel');
  });
});
