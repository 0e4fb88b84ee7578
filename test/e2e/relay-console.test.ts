import { expect, test } from 'vitest';
import { card, describeInBrowser, expectAccessible, linkFor, press, shows } from '../helpers/browser.js';
import { Rig } from '../helpers/rig.js';

describeInBrowser('a back office in the console', (open) => {
  test('the operator adds a relayed charger, sees its outage, and moves it', async () => {
    const rig = await Rig.start();
    // The charger never dials, so neither address is dialled.
    const [url, nextUrl] = ['office', 'other'].map((name) => `wss://${name}.example/ocpp/a-long-way-down/CP1`);
    const tell = (event) => rig.gateway.balancer.deps.pool.apply({ chargerId: 'CP1', ...event }, rig.clock.nowMs());
    const page = await open(linkFor(rig, rig.operatorToken));
    await press(page, 'Chargers', 'link');
    await page.getByText('The charger to be added has a back office').click();
    await page.getByLabel('New id').fill('CP1');
    await page.getByLabel('Whole address').fill('https://office.example/CP1');
    await page.getByLabel('Password that the back office knows').fill('pin');
    await press(page, 'Add');
    await shows(page, 'begins with ws:// or wss://');
    await page.getByLabel('Whole address').fill(url);
    await press(page, 'Add');
    await shows(page, 'The password goes to the back office too');
    expect(await page.getByLabel('Whole address').inputValue()).toBe('');

    const reason = '<img src=x onerror=alert(1)> is down';
    tell({ type: 'started', connectorId: 1, sessionId: 'tx' });
    tell({ type: 'upstream', upstream: { url, state: 'away', reason } });
    await shows(card(page, 'Registered'), 'away');
    await expectAccessible(page, 'relay-chargers');

    await press(page, 'CP1', 'link');
    await shows(card(page, 'Back office'), reason);
    await shows(card(page, 'Connector 1'), 'Start and stop a charge from the back office');
    expect(await page.getByRole('button', { name: 'Stop charging…' }).isDisabled()).toBe(true);
    await press(card(page, 'Driver and settings'), 'Edit');
    await page.getByLabel('Whole address').fill(nextUrl);
    await press(card(page, 'Driver and settings'), 'Save');
    await shows(card(page, 'Back office'), `Until then the charger stays with ${url}`);
    await shows(card(page, 'Back office'), nextUrl);
    await press(card(page, 'Driver and settings'), 'Edit');
    await expectAccessible(page, 'relay-charger');

    await page.evaluate("location.hash = '#/pool'");
    await shows(page, `The back office office.example is away for CP1: ${reason}.`);
    await shows(page, 'away for 1');
    await expectAccessible(page, 'relay-overview');
  });
});
