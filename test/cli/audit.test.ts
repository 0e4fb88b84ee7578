import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { DateTime } from 'luxon';
import { expect, onTestFinished, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { timeIn } from '../../src/cli/times.js';
import { initialise } from '../../src/deployment/init.js';
import { openLedger } from '../../src/deployment/party.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { dropping, Market } from '../helpers/market.js';

/** 2 January has an ISP that is partly disputed, 3 January one without a bid's activation, and 1 February an unfinished one. */
async function ledgerOfAMonth() {
  const dir = tempDir();
  const { config } = await initialise({ dir, rulebook: RULEBOOKS.lab, secrets: systemSecrets });
  const [tso, bsp1, auditor] = await Promise.all(
    ['tso', 'bsp', 'auditor'].map((role) => openLedger(dir, config, role)),
  );
  onTestFinished(() => [tso, bsp1, auditor].map((ledger) => ledger.close()));
  const market = new Market({ ledgers: { tso, bsp1, auditor } });
  await market.registerWitnesses();
  await market.newDay();
  await market.tariff(-200_000);
  const rows = await market.witnessedCar();
  const pseudonym = market.pseudonym('car');
  await (await market.step(rows(dropping))).byBoth();
  await market.witness((ms) => (ms === 20_000 ? -11_000 : dropping(ms)));
  await market.outcome();
  await market.newDay();
  await market.bid();
  await market.close();
  market.startMs = Date.UTC(2026, 0, 31);
  await market.newDay();
  await (await market.step(rows(dropping))).byTso();
  return { dir, pseudonym, run: (...args) => afrr(...args, '--dir', dir, '--zone', 'UTC') };
}

test("the auditor goes from a month's sum down to a session", async () => {
  const { dir, run, pseudonym } = await ledgerOfAMonth();
  const [month, open, explained, vehicles, session, excel] = await Promise.all([
    run('audit', 'isps', '--period', '2026-01'),
    run('audit', 'isps', '--from', '2026-01', '--open', '--json', '--verify'),
    run('audit', 'explain', '2026-01-02 00:00'),
    run('audit', 'explain', '2026-01-02 00:00:20', '--vehicles'),
    run('audit', 'session', '1'),
    run('audit', 'isps', '--format', 'excel'),
  ]);
  expect(month.stdout).toMatch(/passed +0\.55 EUR .* disputed +10,000\.00 \/ 10,000\.00 +0\.28 EUR held/);
  expect(month.stdout).toContain(
    '2026-01-03 00:00 UTC bsp1 has no verdict: the TSO logged no activation, and left out 3',
  );
  expect(month.stdout).toContain('Total: 0.55 EUR to the BSP, 0.28 EUR held, 0.00 EUR forfeited.');
  expect(month.stdout).not.toContain('2026-02-01');
  expect(month.stderr).toMatch(/^Unchecked/);
  const { head } = (await afrr('audit', 'verify', '--dir', dir, '--json')).json();
  expect(open.json()).toMatchObject({
    isps: [{ heldCents: 28, upCentsPerMWh: 1_000_000 }],
    unfinished: [{ startMs: Date.UTC(2026, 1, 1), soFar: null }],
    totals: { amountCents: 55, disputed: 1, unfinished: 1 },
    verifiedHead: head,
  });
  expect(explained.stdout).toContain('P0 was taken at 23:59:56: -11.0 kW.');
  expect(explained.stdout).toContain(
    '0.55 EUR to the BSP at 10,000.00 EUR/MWh up and 10,000.00 EUR/MWh down, 0.28 EUR held',
  );
  expect(vehicles.stdout).toMatch(new RegExp(`^1 .* 5.0 +${pseudonym}$`, 'm'));
  expect(session.stdout).toMatch(new RegExp(`${pseudonym}, asset 1[^]*earned 0.27 EUR`));
  expect(excel.stdout.startsWith('\uFEFFstart;bsp;')).toBe(true);
  expect(parse(excel.stdout, { bom: true, delimiter: ';', columns: true })).toMatchObject([
    { amountCents: '55', heldCents: '28' },
  ]);

  const out = join(tempDir(), 'month.html');
  await run('audit', 'report', '2026-01', '--out', out);
  expect(readFileSync(out, 'utf8')).toMatch(new RegExp(`head ${head}[^]*Total: 0.55 EUR`));
  new Sqlite(join(dir, 'ledger.db')).exec(
    `UPDATE state SET value = replace(value, '"amountCents":55', '"amountCents":5500')`,
  );
  for (const args of [
    ['report', '2026-01-02', '--out', out],
    ['isps', '--verify'],
  ])
    expect(await run('audit', ...args)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/not sound: state: record\/settlement/),
    });
});

test('a question that can have no answer is refused with its cause', async () => {
  const { run } = await ledgerOfAMonth();
  const asked = [
    [['isps', '--party', 'bps1'], /no party is called "bps1"; the register has tso, bsp1/],
    [['records', '--from', '2026-02', '--until', '2026-01'], /--until, 2026-01-01 00:00 UTC, must come after/],
    [['isps', '--period', 'soon'], /not a day or a month/],
    [['session', '7'], /no session has the asset number 7/],
  ];
  const answers = await Promise.all(asked.map(([args]) => run('audit', ...args)));
  expect(answers).toMatchObject(asked.map(([, cause]) => ({ code: 2, stderr: expect.stringMatching(cause) })));
  const today = DateTime.now().setZone('Europe/Oslo').startOf('day');
  expect(timeIn('Europe/Oslo', 'Yesterday')).toBe(today.minus({ day: 1 }).toMillis());
  expect(timeIn('Europe/Oslo', 'last month')).toBe(today.startOf('month').minus({ month: 1 }).toMillis());
});

test('the TSO puts things right from the command line, and the auditor sees why', async () => {
  const { run } = await ledgerOfAMonth();
  const amend = (...args) => run('ledger', ...args, '--reason', 'checked');
  expect((await amend('resolve', '2026-01-02 00:00', '--pay-pct', '50')).stdout).toMatch(
    /0\.69 EUR to the BSP .* 0\.14 EUR forfeited/,
  );
  await amend('correct-prices', '2026-01-02 00:00', '--up', '20000');
  await amend('amend', 'dso', '--areas', 'north, south');
  await amend('amend', 'maker', '--revoke');
  await amend('retract-windows', '2026-02-01', '--bsp', 'bsp1');
  expect(await amend('retract-rulebook', '2026-01-01 18:00')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/bound/),
  });
  expect(await amend('amend', 'dso')).toMatchObject({ code: 2, stderr: expect.stringMatching(/give --identity/) });
  const { stdout } = await run('audit', 'records', '--kind', 'amendment,settlement');
  for (const text of [
    '1.38 EUR to the BSP at 20,000.00 EUR/MWh up',
    'it was 0.55 EUR to the BSP',
    '50 % of the money in question is paid: checked',
    'dso has the areas north, south: checked',
    'maker is revoked: checked',
    "3 of the TSO's windows are retracted",
  ])
    expect(stdout).toContain(text);
  expect((await run('audit', 'isps', '--open', '--json')).json().isps).toEqual([]);
});
