import { beforeEach, expect, test } from 'vitest';
import { backtest, skipWithoutData } from '../helpers/published-days.js';

beforeEach(skipWithoutData);

test('on the German half day under de-2021 nearly all that is requested is paid', async () => {
  const args = ['--rulebook', 'de-2021', '--drivers', 'departure'];
  const figures = await backtest('de_afrr_setpoint_1s_2025-05-01_am.csv', 5_000, ...args);
  expect(figures.bidMWh).toBeGreaterThanOrEqual(10);
  expect(figures.paidMWh / figures.requestedMWh).toBeGreaterThanOrEqual(0.98);
  expect(figures.paidMWh).toBeLessThanOrEqual(figures.requestedMWh);
  expect(figures.penalisedMWh / figures.requestedMWh).toBeLessThanOrEqual(0.01);
  expect(figures.driversShort).toBe(0);
});
