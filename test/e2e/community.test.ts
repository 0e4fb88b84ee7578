import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../helpers/basics.js';
import { card, describeInBrowser, expectAccessible, figureOf, press, shows } from '../helpers/browser.js';
import { afrr, startAfrr } from '../helpers/cli.js';
import { communityRig, ROUND } from '../helpers/community-rig.js';
import { START_MS, visit } from '../helpers/rig.js';

test('the demo passes, and an auditor lists, explains and replays its market from an export', async () => {
  const [dir, file] = [join(tempDir(), 'demo'), join(tempDir(), 'export.jsonl')];
  const result = (await afrr('community', 'demo', '--json', '--dir', dir, '--zone', 'UTC')).json();
  expect(result).toMatchObject({ shortcomings: [], communityMicrocents: 0, balancingCents: 0 });
  expect(result.isps.map(({ verdict }) => verdict)).toEqual(['passed', 'passed']);

  await afrr('audit', 'export', '--dir', dir, '--out', file);
  const state = ['--file', file, '--state', join(tempDir(), 'state.db'), '--zone', 'UTC'];
  const { rounds } = (await afrr('audit', 'rounds', ...state, '--json')).json();
  expect(rounds.filter(({ settled }) => settled)).toEqual(result.rounds);
  const { stdout } = await afrr('audit', 'round', '2026-05-04 12:07', '--member', 'bsp1', ...state);
  expect(stdout).toMatch(/cleared by book[\s\S]*It bought [\d.]+ kWh among neighbours[\s\S]*driver-1 pays/);
  expect((await afrr('audit', 'accounts', ...state)).stdout).toMatch(/add up to 0 EUR/);
  const amendments = (await afrr('audit', 'amendments', ...state, '--format', 'csv')).stdout;
  expect(amendments.match(/deposit-/g)).toHaveLength(62);
  expect(await afrr('audit', 'round', 'last', '--member', 'nobody', ...state)).toMatchObject({ code: 2 });
});

test("the operator's commands change the ledger, and name what they refuse", async () => {
  const dir = join(tempDir(), 'street');
  const community = (...args) => afrr('community', ...args, '--dir', dir);
  expect((await community('init', '--limit-kw', '100', '--json')).json().operatorToken).toBeDefined();
  const key = `--key=${(await afrr('community', 'home', 'ann', '--print-key', '--dir', tempDir())).stdout.trim()}`;
  const prices = join(import.meta.dirname, '../cases/files/energy_prices_entsoe_a44.xml');
  for (const [args, cause] of [
    [['enrol', 'ann', key, '--deposit', '12.50']],
    [['enrol', 'ann', key], /enrolled already; add --replace/],
    [['enrol', 'bank', key], /must not be operator/],
    [['enrol', 'eve', '--driver-at', 'bsp1'], /no member "bsp1"/],
    [['join', '--area', 'north', '--deposit', '100']],
    [['enrol', 'eve', '--driver-at', 'bsp1', '--deposit', '30']],
    [['deposit', 'ann', '5', '--ref', 'bank-1']],
    [['deposit', 'ann', '5', '--ref', 'bank-1']],
    [['deposit', 'ann', '1,5'], /Give euros/],
    [['withdraw', 'ann', '18'], /only 1750 cents free/],
    [['set', '--mechanism', 'bazaar', '--import-price', '0.4']],
    [['set', '--energy-prices', prices], /it has no price from/],
    [['request', 'less', '--kwh', '10', '--reward', '0.5'], /the DSO needs 5.00 EUR free/],
    [['remove', 'eve']],
    [['init'], /has the community community already/],
  ])
    expect(await community(...args), args.join(' ')).toMatchObject(
      cause ? { code: 2, stderr: expect.stringMatching(cause) } : { code: 0 },
    );
  const { accounts } = (await afrr('audit', 'accounts', '--dir', dir, '--verify', '--json')).json();
  expect(
    accounts
      .slice(0, 3)
      .map(({ name, kind, balanceMicrocents, isRemoved }) => [name, kind, balanceMicrocents / 1e6, isRemoved]),
  ).toEqual([
    ['ann', 'home', 1_750, false],
    ['bsp1', 'chargers', 10_000, false],
    ['eve', 'driver', 3_000, true],
  ]);

  const [backup, restored] = [join(tempDir(), 'backup'), join(tempDir(), 'restored')];
  await afrr('backup', backup, '--dir', dir);
  await afrr('restore', backup, '--dir', restored);
  expect(await afrr('community', 'deposit', 'ann', '1', '--dir', restored)).toMatchObject({ code: 0 });
});

describeInBrowser("the community's page", (open) => {
  test("shows the load, the prices, the book and the accounts, at the clerk's and at the gateway's", async () => {
    const rig = await communityRig({ terms: { importLimitW: 40_000, mechanism: 'book' } });
    rig.neighbourW = -6_000;
    rig.startFleet([visit(), visit()]);
    await rig.runTo(START_MS + 4 * ROUND + 30_000);
    const page = await open(`${rig.clerk.httpUrl}/#token=${rig.operatorToken}`);
    await shows(page, 'cleared by book');
    expect([await figureOf(page, 'Shared'), await figureOf(page, 'Local price')]).toEqual(['6.0 kW', '20.0 ct/kWh']);
    expect(await card(page, 'Accounts').getByRole('row', { name: /^home/ }).textContent()).toContain('€1,000.30');
    expect(await page.getByRole('link', { name: 'Pool' }).count()).toBe(0);
    await expectAccessible(page, 'community');

    const atGateway = await open(`${rig.gateway.httpUrl}/#token=${rig.operatorToken},${rig.auditorToken}`);
    await press(atGateway, 'Community', 'link');
    await rig.stopClerk();
    await page.close();
    await rig.run(2 * ROUND);
    await shows(atGateway, "The market's clock stands at");
  });

  test('is live in the demo', async () => {
    const demo = startAfrr('community', 'demo', '--dir', join(tempDir(), 'demo'), '--speed', '100');
    const page = await open((await demo.waitFor(/The console +(\S+)/, 300_000))[1]);
    await press(page, 'Community', 'link');
    await expect.poll(() => figureOf(page, 'Saved so far'), { timeout: 300_000 }).toMatch(/€[1-9]/);
    await expectAccessible(page, 'community-demo');
    await page.close();
    expect(await demo.stop('SIGINT')).toBe(0);
  });
});
