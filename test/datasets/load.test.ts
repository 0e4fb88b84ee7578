import { expect, it } from 'vitest';
import { readEnergyPrices, readLoad } from '../../src/datasets/index.js';
import { seriesOf } from '../../src/datasets/time-series.js';
import { fileOf, refusal } from './scratch-file.js';

it('reads household load with solar of either sign, and asks for a unit that is not given', async () => {
  const rows = ['01.02.2026 00:00;1,5;0', '13.02.2026 00:15;0,25;-2'];
  expect((await readLoad(fileOf('Zeit;Verbrauch (kW);PV (kW)', ...rows))).rows).toEqual([
    { tMs: Date.parse('2026-01-31T23:00Z'), consumptionW: 1_500, solarW: 0, forecastW: null },
    { tMs: Date.parse('2026-02-12T23:15Z'), consumptionW: 250, solarW: 2_000, forecastW: null },
  ]);
  expect(await refusal(readLoad(fileOf('Zeit;Verbrauch;PV', ...rows)))).toMatch(/unit/);
});

it('reads energy prices, and counts a row without one', async () => {
  const file = fileOf('time,price (EUR/MWh)', '2026-02-01T00:00Z,-5.5', '2026-02-01T01:00Z,', '2026-02-01T02:00Z,80');
  const { rows, skippedCount } = await readEnergyPrices(file);
  expect([rows.map(({ centsPerMWh }) => centsPerMWh), skippedCount]).toEqual([[-550, 8_000], 1]);
});

it('outside the time that a file covers, gives its mean for that time of day', () => {
  const rows = [10, 20, 30, 60].map((value, i) => ({ tMs: i * 43_200_000, value }));
  const valueAt = seriesOf(rows, ({ value }) => value, 'UTC');
  expect([valueAt(43_200_001), valueAt(20 * 43_200_000), valueAt(21 * 43_200_000)]).toEqual([20, 20, 40]);
});
