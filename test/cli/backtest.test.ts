import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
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
  return { dir, signal, sessions, write, iso, backtest };
}

test('a backtest repeats itself, and its figures follow from its trace', async () => {
  const { dir, backtest } = files();
  const run = await backtest('--trace', join(dir, 'trace.csv'));
  const figures = run.json();
  expect(run.stderr).toMatch(/100 %/);
  expect(figures).toMatchObject({ ispsPassed: 4, ispsFailed: 0, driversShort: 0 });
  expect(figures.commands).toBeLessThan(figures.yardstickCommands / 2);
  const { amountCents, energyCents, lossCents, rewardCents } = figures;
  expect(figures).toMatchObject({
    drivers: 'departure',
    cars: 'measured',
    netCents: amountCents + energyCents + lossCents + rewardCents,
  });
  expect([lossCents < 0, rewardCents < 0]).toEqual([true, true]);
  expect(figures.perChargerYear.netCents).toBe(Math.round((figures.netCents * 24 * 365) / figures.chargers));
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

test('--compare sets baselines, plans and drivers side by side, in a report that loads nothing and runs no name', async () => {
  const { dir, backtest } = files();
  const { compared, bidDownMWh } = (await backtest('--compare')).json();
  expect(compared.map(({ plan, baseline, drivers }) => `${plan} ${baseline} ${drivers}`)).toEqual([
    'flexible forecast departure',
    'asap frozen departure',
    'flatten frozen departure',
    'flexible frozen exact',
    'flexible frozen standing',
  ]);
  expect([bidDownMWh > 0, compared[1].bidDownMWh]).toEqual([true, 0]);
  expect(compared.map(({ driversShort }) => driversShort)).toEqual([0, 0, 0, 0, 0]);
  const report = readFileSync(join(dir, 'report.html'), 'utf8');
  expect(report).toMatch(/&(lt|#60);img src=x/);
  expect(report).not.toMatch(/<img|<script|<link|NaN|undefined/);
});

test('what cannot work is refused before the run', async () => {
  const { signal, sessions, backtest } = files();
  for (const [args, cause] of [
    [['--plan', 'cheapest'], /needs energy prices/],
    [['--rulebook', 'pilott'], /no such file or rulebook; give pilot, nl-2026/],
    [['--rulebook', sessions], /sessions.csv/],
    [['--trace', signal], /is one of the input files/],
    [['--report', '/no/such/folder/report.html'], /no such/i],
  ]) {
    expect(await backtest(...args)).toMatchObject({ code: 2, stderr: expect.stringMatching(cause) });
  }
});

test('a file of two cars is run at its own size, says why it bids nothing, and names a fleet that does', async () => {
  const { signal, write, iso } = files();
  const nights = Array.from({ length: 56 }, (_, i) => {
    const minute = 1_440 * (Math.floor(i / 2) - 60) + 960 + 7 * (i % 16);
    return `${'AB'[i % 2]},${iso(minute)},${iso(minute + 840)},${25 + (i % 9)},11`;
  });
  const sessions = write('two.csv', ['user,start,end,energy (kWh),max power (kW)', ...nights]);
  const backtest = (...args) => afrr('backtest', '--signal', signal, '--sessions', sessions, '--no-report', ...args);
  const { noBids, ...figures } = (await backtest('--json')).json();
  expect(figures).toMatchObject({ drivers: 'standing', sessionsPerDay: 2, chargers: 2, bidMWh: 0, amountCents: 0 });
  expect(noBids).toMatchObject({ minBidW: 1e6, why: expect.stringMatching(/under the least bid/) });
  expect(noBids.roomW).toBeLessThan(22_000);
  expect(
    (await backtest('--json', '--sessions-per-day', String(noBids.enough.sessionsPerDay))).json().bidMWh,
  ).toBeGreaterThan(0);
  expect((await backtest()).stdout).toMatch(
    /2 sessions a day, on 2 chargers.*standing drivers.*Nothing was bid.*try --sessions-per-day \d+/s,
  );
});

test('without files it invents and says so, under a rulebook from a file, for several days', async () => {
  const { dir, write } = files();
  const coarse = {
    name: 'own',
    sampleMs: 20_000,
    windowMs: 300_000,
    responseMs: 60_000,
    minBidW: 10_000,
    bidStepW: 10_000,
    minToleranceW: 15_000,
  };
  const rulebook = write('own.json', [JSON.stringify({ ...RULEBOOKS.pilot, ...coarse })]);
  const trace = join(dir, 'trace.csv');
  const backtest = async (days) =>
    (
      await afrr(
        'backtest',
        '--rulebook',
        rulebook,
        '--sessions-per-day',
        '100',
        '--days',
        days,
        '--trace',
        trace,
        '--no-report',
        '--json',
      )
    ).json();
  const [one, three] = [await backtest('1'), await backtest('3')];
  expect(three).toMatchObject({ rulebook: 'own', days: 3, drivers: 'standing', driversShort: 0 });
  expect(three.remarks.join('\n')).toMatch(/activations are invented.*fleet is invented.*3 days repeated/s);
  expect(three.departed).toBeGreaterThan(2 * one.departed);
  expect(three.bidMWh).toBeGreaterThan(2 * one.bidMWh);
  const timesMs = readFileSync(trace, 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => Number.parseInt(line, 10));
  expect(timesMs).toEqual(Array.from({ length: 3 * 4_320 }, (_, i) => three.fromMs + 20_000 * i));
});
