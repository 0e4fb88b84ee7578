import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { failIsps } from '../helpers/activated.js';
import { card, describeInBrowser, expectAccessible, figureOf, linkFor, press, shows } from '../helpers/browser.js';
import { HOUR, MINUTE, Rig, visit } from '../helpers/rig.js';
import { obeying } from '../helpers/wire-charger.js';

const FEBRUARY_MS = Date.parse('2026-02-01T00:00+01:00');
const euros = (cents) => `€${(cents / 100).toFixed(2)}`;

describeInBrowser("the operator's console", (open) => {
  test("at the month's end: earnings by day and month, their CSV, and from a day down to why an ISP failed", async () => {
    const rig = await Rig.start();
    const skipTo = async (tMs) => {
      await rig.stopGateway();
      await rig.run(tMs - rig.clock.nowMs());
      await rig.startGateway();
    };
    await skipTo(FEBRUARY_MS - 14 * MINUTE);
    await rig.startTso();
    const stay = {
      plugInMs: rig.clock.nowMs(),
      leavesMs: FEBRUARY_MS + 20 * MINUTE,
      statedDepartureMs: FEBRUARY_MS + 12 * HOUR,
    };
    rig.startFleet(Array.from({ length: 12 }, () => visit(stay)));
    await rig.run(3 * MINUTE);
    await failIsps(rig);
    rig.wantedW = 25_000;
    await rig.run(9 * MINUTE);
    rig.wantedW = 0;
    await rig.run(17 * MINUTE);
    await rig.stopTso();
    await rig.fleet.stop();
    await skipTo(FEBRUARY_MS + 25 * HOUR);
    await rig.run(MINUTE);

    const inJanuary = async (kind, field) =>
      (await rig.records(kind)).reduce((sum, record) => sum + (record.atMs < FEBRUARY_MS ? record[field] : 0), 0);
    const [grossCents, rewardsCents] = [
      await inJanuary('settlement', 'amountCents'),
      -(await inJanuary('reward', 'operatorCents')),
    ];
    const yearCents = (await rig.records('settlement')).reduce((sum, { amountCents }) => sum + amountCents, 0);
    expect(0 < rewardsCents && rewardsCents < grossCents && grossCents < yearCents).toBe(true);

    const page = await open(linkFor(rig, rig.operatorToken));
    await press(page, 'Earnings', 'link');
    await shows(page, 'February 2026');
    await press(page, 'By month');
    await shows(card(page, 'By month'), 'January 2026');
    expect(await figureOf(page, 'Gross')).toBe(euros(yearCents));
    await press(page, 'January 2026', 'link');
    await shows(card(page, 'By day'), 'Sat 31 Jan');
    expect([await figureOf(page, 'Gross'), await figureOf(page, 'Rewards'), await figureOf(page, 'Net')]).toEqual(
      [grossCents, rewardsCents, grossCents - rewardsCents].map(euros),
    );
    await expectAccessible(page, 'earnings');
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download CSV')]);
    const rows = parse(readFileSync(await download.path()), { columns: true, cast: true });
    const amounts = { gross_eur: grossCents / 100, net_eur: (grossCents - rewardsCents) / 100 };
    expect([download.suggestedFilename(), rows.length]).toEqual(['earnings-2026-01.csv', 32]);
    expect(rows.slice(-2)).toMatchObject([
      { day: '2026-01-31', ...amounts },
      { day: 'total', ...amounts },
    ]);

    await press(page, 'Sat 31 Jan', 'link');
    await shows(card(page, 'Alarms in this range'), /The ISP of .* failed/);
    const day = page.url();
    const plot = page.locator('.u-over');
    await plot.scrollIntoViewIfNeeded();
    const { x, y, width } = await plot.boundingBox();
    await page.mouse.move(x + 0.97 * width, y + 50);
    await page.mouse.down();
    await page.mouse.move(x + width - 1, y + 50, { steps: 5 });
    await page.mouse.up();
    await expect.poll(() => page.getByLabel('From').inputValue()).toMatch(/^2026-01-31T23:1\d$/);
    await page.getByLabel('Until').fill('2026-02-01T00:10');
    await page.getByLabel('From').fill('2026-01-31T23:45');
    await press(page, 'Show');
    await shows(card(page, 'Verdicts'), '1 Feb, 00:01');
    await expectAccessible(page, 'pool-past');
    await page.goBack();
    await page.goBack();
    await expect.poll(() => page.url()).toBe(day);
    await press(page, 'Next range');
    await page.getByRole('button', { name: 'Yesterday', pressed: true }).waitFor();
    await press(page, 'Last month');
    await shows(page, 'Each point is the mean of 20 minutes');

    await card(page, 'Verdicts').getByRole('row').filter({ hasText: 'failed' }).getByRole('link').last().click();
    await shows(card(page, 'Why it failed'), /samples are in band; the lab rulebook asks for/);
    await shows(card(page, 'Samples'), /under the band/);
    const inBand = card(page, 'Samples').getByRole('cell', { name: /^\W*in$/ });
    expect(await inBand.count()).toBe(0);
    await page.getByLabel('Also those in band').check();
    await inBand.first().waitFor();
    await card(page, 'Vehicles at').getByRole('link').first().waitFor();
    await expectAccessible(page, 'isp');
    await card(page, 'Vehicles at').getByRole('link').first().click();
    await shows(card(page, 'Sessions of February 2026'), 'Sat 31 Jan');
  });

  test("a charger's whole life: add, edit, standing wish, start, power, stop, sessions, remove", async () => {
    const rig = await Rig.start({ gateway: { billing: { energyCentsPerMWh: 30_000 } } });
    const page = await open(linkFor(rig, rig.operatorToken));
    await press(page, 'Chargers', 'link');
    await page.getByLabel('New id').fill('CP1');
    await press(page, 'Add');
    await press(page, 'CP1', 'link');
    const settings = card(page, 'Driver and settings');
    await press(settings, 'Edit');
    await settings.getByLabel('Driver, as named').fill('=A. Driver');
    await settings.getByLabel('Area').fill('north');
    await settings.getByLabel('New password').fill('short');
    await press(settings, 'Save');
    await shows(settings, 'The password of CP1 must have at least 16 characters.');
    await settings.getByLabel('New password').fill('a-password-of-its-own');
    await expectAccessible(page, 'charger-edit');
    await press(settings, 'Save');
    await settings.getByAltText('QR code').waitFor();
    await press(page, 'Set a usual week');
    await press(page, 'Save the week');
    await shows(card(page, 'Standing wish'), '40.0 kWh by 07:30');

    const charger = await rig.dial({ id: 'CP1', password: 'a-password-of-its-own' });
    await charger.boot();
    await charger.status('Preparing');
    await rig.run(5_000);
    const wasTold = (action) => expect.poll(() => charger.asked(action).length, { timeout: 10_000 }).toBe(1);
    await press(page, 'Start charging');
    await wasTold('RemoteStartTransaction');
    await charger.start();
    await charger.meterFor(8 * MINUTE, obeying);
    await press(page, '15 min');
    await card(page, 'Power').locator('[data-samples]:not([data-samples="0"])').waitFor();
    await shows(card(page, 'Connector 1'), 'of 40.0 kWh by 16 Jan, 07:30');
    await expectAccessible(page, 'charger');
    await press(page, 'Stop charging…');
    await wasTold('RemoteStopTransaction');
    await charger.call('StopTransaction', {
      transactionId: charger.tx,
      meterStop: 1_000,
      timestamp: charger.stamp(),
      reason: 'Remote',
    });
    await rig.run(MINUTE);
    await page.reload();
    await shows(card(page, 'Sessions of January'), '=A. Driver');
    expect(await figureOf(card(page, 'Sessions of January'), 'Cost')).toBe(
      euros(-(await rig.records('bill'))[0].driverCents),
    );

    await press(page, 'Remove…');
    await shows(page, 'No charger is registered.');
    await expect(rig.dial({ id: 'CP1', password: 'a-password-of-its-own' })).rejects.toThrow();
  });
});
