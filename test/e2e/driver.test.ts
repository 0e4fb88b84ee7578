import { expect, test } from 'vitest';
import {
  card,
  describeInBrowser,
  expectAccessible,
  figureOf,
  linkFor,
  PHONE,
  press,
  shows,
} from '../helpers/browser.js';
import { MINUTE, Rig, START_MS, visit } from '../helpers/rig.js';
import { obeying, WireCharger } from '../helpers/wire-charger.js';

/** In Amsterdam, from Thursday 15 January 19:00. */
const at = (day, time) => Date.parse(`2026-01-${day}T${time}+01:00`);
const euros = (cents) => `€${(cents / 100).toFixed(2)}`;

describeInBrowser("a driver's page", (open) => {
  test('over two nights: a first wish, a usual week, an exception in two taps, and the month', async () => {
    const gateway = {
      ocpp: { meterIntervalS: 10, idleMeterIntervalS: 20 },
      billing: { energyCentsPerMWh: 25_000, feeCentsPerHour: 10 },
    };
    const rig = await Rig.start({ gateway });
    const until = (tMs) => rig.run(tMs - rig.clock.nowMs());
    const silent = { driver: 'standing', energyWh: 45_000, car: { batteryWh: 55_000 }, startWh: 5_000 };
    const nights = [
      visit({ ...silent, leavesMs: at(16, '07:05') }),
      visit({ ...silent, plugInMs: at(16, '22:00'), leavesMs: at(17, '08:05') }),
    ];
    const neighbours = Array.from({ length: 5 }, () =>
      visit({ leavesMs: START_MS + 12 * MINUTE, statedDepartureMs: at(16, '07:00') }),
    );
    await rig.startTso();
    rig.startFleet([nights[0], ...neighbours], { more: [{ visits: [nights.values()] }] });
    await rig.run(MINUTE);
    const [{ id, driverToken }] = rig.sites;
    const wish = async () => (await rig.connector(id)).session.wish;
    const page = await open(linkFor(rig, driverToken), PHONE);

    // Thursday. The one button takes what was typed, and mistakes get the driver's words.
    await shows(page, 'as fast as it can');
    await expectAccessible(page, 'driver-first');
    await press(page, 'Describe the car');
    await page.getByLabel('Name, if you like').fill('<b>Zoë</b>');
    await page.getByLabel('Battery size').fill('55');
    await press(page, 'Save the car');
    const stay = card(page, '<b>Zoë</b>');
    for (const [departure, energy, words] of [
      ['', '35', 'Choose the day and the time at which you leave.'],
      ['2026-01-15T18:00', '35', 'That time has passed. Choose a later one.'],
      ['2062-01-16T07:00', '35', 'That is more than a month away. Check the date.'],
      ['2026-01-16T07:00', '80', 'Your battery holds 55.0 kWh, so it cannot take 80.0 kWh.'],
      ['2026-01-16T07:00', '35', '35.0 kWh by Fri 07:00'],
    ]) {
      expect(await wish()).toBeNull();
      await stay.getByLabel('I leave at').fill(departure);
      await stay.getByLabel('Energy wanted').fill(energy);
      await press(stay, 'Allow flexible charging');
      await shows(stay, words);
    }
    expect(await wish()).toMatchObject({ permission: true, departureMs: at(16, '07:00'), energyWh: 35_000 });

    await press(stay, 'Change for this stay');
    await stay.getByLabel('In percent').check();
    await stay.getByLabel('Battery now').fill('10');
    await stay.getByLabel('Charge wanted').fill('80');
    await expectAccessible(page, 'driver-change');
    await stay.getByLabel('Charge wanted').press('Enter');
    await shows(stay, '80% by Fri 07:00');

    await rig.run(3 * MINUTE);
    rig.wantedW = 1e6;
    await rig.run(4 * MINUTE);
    rig.wantedW = 0;
    await rig.run(6 * MINUTE);
    await rig.stopTso();
    await until(at(15, '21:00'));
    const { plan } = (await rig.api(`/api/chargers/${id}/driver`)).body.connectors[0].stay;
    await shows(stay, /Probably ready at Fri 0\d:\d\d/);
    await stay.getByRole('img', { name: /^The plan: from 21:00/ }).waitFor();
    await expectAccessible(page, 'driver-plan');
    const batteryWh = async () =>
      (({ deliveredWh, lossWh }) => deliveredWh - lossWh)((await rig.connector(id)).session);
    await until(plan.readyMs - 20 * MINUTE);
    expect(await batteryWh()).toBeLessThan((await wish()).energyWh);
    await until(plan.readyMs + 20 * MINUTE);
    await shows(stay, 'It has what you asked for.');

    // Friday, unplugged: the week, with a later Saturday and no Sunday.
    await until(at(16, '12:00'));
    await shows(page, 'No car is plugged in');
    await press(page, 'Set a usual week');
    await page.getByLabel('Departure on Monday').fill('07:15');
    await page.getByLabel('kWh for Monday').fill('30');
    await press(page, 'Copy Monday to all days');
    await page.getByLabel('Departure on Saturday').fill('10:00');
    await page.getByRole('checkbox', { name: 'Sunday' }).uncheck();
    await expectAccessible(page, 'driver-week');
    await press(page, 'Save the week');
    await shows(page, '30.0 kWh by Sat 10:00');
    expect(await card(page, 'Your usual week').locator('dl').textContent()).toBe(
      'Mon – Fri30.0 kWh by 07:15Sat30.0 kWh by 10:00Sunnot needed',
    );
    await press(page, 'Change just this once');
    await press(page, '11:00');
    await shows(page, '30.0 kWh by Sat 11:00');
    await expectAccessible(page, 'driver-unplugged');
    await press(page, 'Back to my usual week');
    await shows(page, '30.0 kWh by Sat 10:00');

    // Friday night: nothing to type, and two taps for an earlier morning.
    await until(at(16, '22:02'));
    await shows(stay, '30.0 kWh by Sat 10:00');
    await press(stay, 'Change for this stay');
    await press(stay, '08:00');
    await shows(stay, '30.0 kWh by Sat 08:00');
    expect(await wish()).toMatchObject({ permission: true, departureMs: at(17, '08:00'), energyWh: 30_000 });
    await until(at(17, '08:10'));
    expect(rig.fleet.report().driversShort).toBe(0);
    await shows(page, '30.0 kWh by Sat 10:00');

    const bills = (await rig.records('bill')).slice(-2);
    const shares = (await rig.records('reward')).flatMap((reward) => reward.shares);
    const rewardCents = shares.reduce((sum, [asset, , cents]) => sum + (asset === bills[0].asset ? cents : 0), 0);
    const month = card(page, 'January 2026');
    await shows(month, 'Sat 17 Jan');
    expect(rewardCents).toBeGreaterThan(0);
    expect(bills[1].energyWh).toBeGreaterThan(30_000);
    expect(await month.getByRole('row', { name: 'Fri 16 Jan' }).getByRole('cell').allTextContents()).toEqual([
      'Fri 16 Jan',
      (bills[0].energyWh / 1_000).toFixed(1),
      euros(-bills[0].driverCents),
      euros(rewardCents),
    ]);
    expect(await figureOf(month, 'Cost less reward')).toBe(
      euros(-bills[0].driverCents - bills[1].driverCents - rewardCents),
    );
    await expectAccessible(page, 'driver-month');
    await press(month, 'Previous month');
    await shows(card(page, 'December 2025'), 'No session ended');

    await press(page, 'Withdraw…');
    await shows(page, 'The next one charges at full power');
    expect((await rig.api(`/api/chargers/${id}`)).body).toMatchObject({
      standingWish: null,
      car: { batteryWh: 55_000 },
    });
  });

  test('it holds two chargers, opens without a connection, and can go on a home screen', async () => {
    const rig = await Rig.start();
    const standingWish = { departure: '07:30', zone: 'Europe/Amsterdam', energyWh: 25_000 };
    const [home, cabin] = [rig.addCharger('HOME', { standingWish }), rig.addCharger('CABIN:1')];
    const page = await open(linkFor(rig, home.driverToken), PHONE);
    await shows(page, 'Charger HOME');
    await page.goto(linkFor(rig, cabin.driverToken));
    await shows(page, 'Charger CABIN:1');
    await press(page, 'HOME', 'link');
    await shows(page, '25.0 kWh by Fri 07:30');
    await page.evaluate('navigator.serviceWorker.ready');
    const { errors, data } = await (await page.context().newCDPSession(page)).send('Page.getAppManifest');
    const { display, icons } = JSON.parse(data);
    const icon = await fetch(`${rig.gateway.httpUrl}/${icons[0].src}`);
    expect([errors, display, icon.headers.get('content-type')]).toEqual([[], 'standalone', 'image/png']);

    await rig.stopGateway();
    await page.reload();
    await shows(page, 'This page has no connection. This is how things were on');
    await press(page, 'Change just this once');
    await page.getByLabel('Energy wanted').fill('12');
    await press(page, 'Save just this once');
    await shows(page, 'There is no connection, so this was not saved.');
    await expectAccessible(page, 'driver-offline');
    await rig.startGateway();
    await press(page, 'Save just this once');
    await shows(page, '12.0 kWh by Fri 07:30');

    await page.getByText('This device').click();
    await press(page, 'Remove this charger…');
    await shows(page, 'Charger CABIN:1');
    expect(await page.evaluate('JSON.stringify(localStorage)')).not.toContain(home.driverToken);
    await rig.api('/api/chargers/CABIN:1/driver-token', { method: 'POST' });
    await shows(page, 'This link no longer works.');
  });

  test.for([
    ['en-US', 'America/New_York', [/25\.0 kWh by Fri 1:30\sAM/, /about 86 mi/, /^Sun – Sat$/, '€0.00']],
    ['de-DE', 'Europe/Berlin', [/25,0 kWh by Fr\.,? 07:30/, /about 140 km/, /^Mo – So$/, /0,00\s€/, 'Januar 2026']],
  ])('figures, dates and units are written as in %s', async ([locale, timezoneId, texts]) => {
    const rig = await Rig.start();
    const standingWish = { departure: '07:30', zone: 'Europe/Amsterdam', energyWh: 25_000 };
    await (await WireCharger.charging(rig, { details: { standingWish } })).meterFor(MINUTE, obeying);
    const { token } = (await rig.api('/api/chargers/CP1/driver-token', { method: 'POST' })).body;
    const page = await open(linkFor(rig, token), { ...PHONE, locale, timezoneId });
    for (const text of texts) await expect(shows(page, text)).resolves.toBeUndefined();
  });
});
