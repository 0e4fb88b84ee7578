import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { tempDir } from '../helpers/basics.js';
import { backtest, DUTCH, data, skipWithoutData } from '../helpers/published-days.js';

beforeEach(skipWithoutData);

test('a fifth of the cars discharging adds upward bids, harms no driver, and pays when it is called by price', async () => {
  const prices = data('nl_settlement_2025-02-27.csv');
  const doubled = join(tempDir(), 'doubled.csv');
  const double = (_field, price) => `,${(2 * price).toFixed(2)}`;
  writeFileSync(doubled, readFileSync(prices, 'utf8').replace(/,(-?\d+\.\d+)(?=,)/g, double));
  const day = (file, ...args) => backtest(DUTCH, 5_000, '--drivers', 'departure', '--prices', file, ...args);
  const v2g = ['--v2g-pct', '20'];
  const [plain, called, byPrice] = [
    await day(prices),
    await day(prices, ...v2g, '--call-all-bids'),
    await day(prices, ...v2g),
  ];
  expect(called.bidUpMWh).toBeGreaterThanOrEqual(1.5 * plain.bidUpMWh);
  expect(called.inBandPct).toBeGreaterThanOrEqual(99);
  expect(called).toMatchObject({ driversShort: 0, carsBelowLowest: 0, carsOverdrawn: 0 });
  expect(byPrice.netCents).toBeGreaterThanOrEqual(plain.netCents);
  const [dearPlain, dear] = [await day(doubled), await day(doubled, ...v2g)];
  expect(dear.dischargedWh).toBeGreaterThan(100_000);
  expect(dear.netCents).toBeGreaterThan(dearPlain.netCents);
});

test.each([
  ['flatten', 'areaStepW'],
  ['follow-forecast', 'forecastErrorW'],
])('among 300 households %s does better with discharge, and more so with more cars', async (plan, figure) => {
  const load = ['--load', data('home_ausgrid_load_pv_2011-2012.csv'), '--households', '300'];
  const cuts = [];
  for (const sessions of [10, 30, 90]) {
    const area = [...load, '--forecast-kw', String(160 + sessions / 2), '--plan', plan, '--drivers', 'exact'];
    const [without, able] = await Promise.all(
      ['0', '100'].map((pct) => backtest(DUTCH, sessions, ...area, '--v2g-pct', pct)),
    );
    expect(able).toMatchObject({ driversShort: 0, carsBelowLowest: 0 });
    cuts.push(1 - able[figure] / without[figure]);
  }
  expect(cuts[0]).toBeGreaterThan(0);
  expect(cuts).toEqual(cuts.toSorted((a, b) => a - b));
});
