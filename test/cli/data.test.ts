import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';

const sample = (name) => join(ROOT, 'test/cases/files', name);

function fileOf(name, ...lines) {
  const path = join(tempDir(), name);
  writeFileSync(path, lines.join('\n'));
  return path;
}

test('data check gives every sample its reading, or exit 2', async () => {
  for (const [name, { kind, flags, rows, firstUtc, sum }] of Object.entries(
    JSON.parse(readFileSync(sample('expected.json'), 'utf8')),
  )) {
    const checked = await afrr('data', 'check', kind, sample(name), ...flags, '--json');
    expect(checked.code, name).toBe(rows === null ? 2 : 0);
    if (rows !== null) expect(checked.json(), name).toMatchObject({ rows, firstMs: Date.parse(firstUtc), sums: sum });
  }
});

test('it shows a person the columns, units, zone, span, sums and what was skipped', async () => {
  const { stdout } = await afrr(
    'data',
    'check',
    'sessions',
    sample('sessions_month_long_stays.csv'),
    '--zone',
    'Europe/London',
  );
  for (const part of [
    /2 rows read, 1 skipped/,
    /from 2025-03-14 18:00 GMT to/,
    /"Start Date \+ Start Time", in Europe\/London/,
    /"Total kWh", in kWh/,
    /energy, kWh .* 32\.50/,
    /stay, hours +2 /,
    /line 4: it lasts 29 days; day and month may be swapped/,
  ])
    expect(stdout).toMatch(part);
});

test('the sum of a load is its energy, and advice on a year of two digits works', async () => {
  const path = fileOf('load.csv', 'time,load (kWh)', '25-02-13 18:00,0.2', '25-02-13 18:15,0.3');
  expect((await afrr('data', 'check', 'load', path)).stderr).toContain('--date-order ymd');
  expect((await afrr('data', 'check', 'load', path, '--date-order', 'ymd')).stdout).toMatch(
    /from 2025-02-13 18:00.*year first.*consumption, kW[^\n]* 0\.50 kWh/s,
  );
});

test('a file of homes shows how many it has, in the zone that is given for it', async () => {
  const path = fileOf('homes.csv', 'time,Anna kW,Ben kW', '2025-03-14 10:00,1,-2');
  const check = ['data', 'check', 'homes', path, '--zone', 'homes=UTC'];
  expect((await afrr(...check)).stdout).toContain('2 rows of 2 homes read');
  expect((await afrr(...check, '--json')).json()).toMatchObject({
    rows: 2,
    homes: 2,
    firstMs: Date.parse('2025-03-14T10:00Z'),
    sums: { consumptionW: 1000, solarW: 2000 },
  });
});

test('a repeated --column adds tariffs up', async () => {
  const path = fileOf('load.csv', 'time,X,Y', '2025-03-14 10:00,1,2');
  const flags = ['--column', 'consumption=X', '--column', 'consumption=Y', '--unit', 'consumption=kW', '--json'];
  expect((await afrr('data', 'check', 'load', path, ...flags)).json().sums.consumptionW).toBe(3000);
});

test('a command asks about all its files at once, and each answer holds for its own file', async () => {
  const signal = fileOf('signal.csv', 'time,MW', ...['00', '15', '30'].map((minute) => `01/02/2025 10:${minute},1`));
  const sessions = fileOf('sessions.csv', 'start,end,kWh', '02/01/2025 08:00,02/01/2025 17:00,9');
  const files = ['backtest', '--signal', signal, '--sessions', sessions, '--no-report', '--json'];
  const asked = await afrr(...files);
  expect([asked.code, asked.stderr]).toEqual([
    2,
    expect.stringMatching(/--date-order signal=dmy.*\n.*--date-order sessions=mdy/),
  ]);
  const run = await afrr(
    ...files,
    '--date-order',
    'signal=dmy',
    '--date-order',
    'sessions=mdy',
    '--zone',
    'sessions=America/Denver',
  );
  expect(run.json().fromMs).toBe(Date.parse('2025-02-01T09:00Z'));
  expect(run.stderr).toMatch(/time: .*Europe\/Amsterdam, day first.*plugIn: .*America\/Denver, month first/s);
});
