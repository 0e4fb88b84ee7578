import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';

/** An evening hour that swings up and down, and cars that come home through the afternoon. */
function files() {
  const dir = tempDir();
  const write = (name, lines) => {
    writeFileSync(join(dir, name), lines.join('\n'));
    return join(dir, name);
  };
  const iso = (minutes) => new Date(Date.UTC(2026, 0, 15) + 60_000 * minutes).toISOString();
  const signal = write('<img src=x>.csv', [
    'time,setpoint (MW)',
    ...Array.from({ length: 60 }, (_, i) => `${iso(1_140 + i)},${i % 30 < 15 ? 50 : -50}`),
  ]);
  const sessions = write('sessions.csv', [
    'start,end,energy (kWh),max power (kW)',
    ...Array.from({ length: 40 }, (_, i) => `${iso(960 + 4 * i)},${iso(1_800 + i)},${30 + i},11`),
  ]);
  const backtest = (...args) =>
    afrr(
      'backtest',
      '--signal',
      signal,
      '--sessions',
      sessions,
      '--sessions-per-day',
      '600',
      '--json',
      '--report',
      join(dir, 'report.html'),
      ...args,
    );
  return { dir, signal, backtest };
}

test('a backtest repeats itself, and its figures follow from its trace', async () => {
  const { dir, backtest } = files();
  const run = await backtest('--trace', join(dir, 'trace.csv'));
  const figures = run.json();
  expect(run.stderr).toMatch(/100 %/);
  expect(figures).toMatchObject({ ispsPassed: 4, ispsFailed: 0, driversShort: 0 });
  expect(figures.commands).toBeLessThan(figures.yardstickCommands / 2);
  expect((await backtest()).json()).toEqual(figures);
  expect((await backtest('--seed', '2')).json().commands).not.toBe(figures.commands);

  const [head, ...lines] = readFileSync(join(dir, 'trace.csv'), 'utf8').trim().split('\n');
  expect([head, lines.length]).toEqual(['tMs,setpointW,poolW,baselineW,lowerW,upperW,bidW', 900]);
  const activated = lines.map((line) => line.split(',').map(Number)).filter((row) => row[4] !== 0 || row[5] !== 0);
  const inBand = activated.filter(
    ([, , poolW, baselineW, lowerW, upperW, bidW]) =>
      poolW - baselineW >= lowerW - bidW / 20 && poolW - baselineW <= upperW + bidW / 20,
  );
  expect((100 * inBand.length) / activated.length).toBeCloseTo(figures.inBandPct, 1);
  expect(figures.inBandPct).toBeGreaterThan(99);
  expect(activated.reduce((sumW, row) => sumW + Math.abs(row[1]), 0) / 900 / 1e6).toBeCloseTo(figures.requestedMWh, 3);
});

test.each(['pilot', 'nl-2026'])('under %s, chargers that ignore the activation fail', async (rulebook) => {
  const run = await files().backtest('--rulebook', rulebook, '--fault', 'ignore-activation');
  expect(run.json()).toMatchObject({ ispsPassed: 0, ispsFailed: 4 });
});

test('--compare sets baselines and plans side by side, in a report that loads nothing and runs no name', async () => {
  const { dir, backtest } = files();
  const { compared, bidDownMWh } = (await backtest('--compare')).json();
  expect(compared.map(({ plan, baseline }) => `${plan} ${baseline}`)).toEqual([
    'flexible forecast',
    'asap frozen',
    'flatten frozen',
  ]);
  expect([bidDownMWh > 0, compared[1].bidDownMWh]).toEqual([true, 0]);
  expect(compared.map(({ driversShort }) => driversShort)).toEqual([0, 0, 0]);
  const report = readFileSync(join(dir, 'report.html'), 'utf8');
  expect(report).toMatch(/&(lt|#60);img src=x/);
  expect(report).not.toMatch(/<img|<script|<link|NaN|undefined/);
});

test('what cannot work is refused before the run', async () => {
  const { signal, backtest } = files();
  for (const [args, cause] of [
    [['--plan', 'cheapest'], /needs energy prices/],
    [['--trace', signal], /is one of the input files/],
    [['--report', '/no/such/folder/report.html'], /no such/i],
  ]) {
    expect(await backtest(...args)).toMatchObject({ code: 2, stderr: expect.stringMatching(cause) });
  }
});
