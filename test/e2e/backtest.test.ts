import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { ROOT } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';

const data = (name) => join(ROOT, '../shared/data', name);
beforeEach((context) => context.skip(!existsSync(data('')), 'the published files are not in ../shared/data'));

test.each([
  ['nl_balance_delta_1min_2025-02-27.json', 'pilot', 30, 8],
  ['de_afrr_setpoint_1s_2025-05-01_am.csv', 'nl-2026', 2, 2],
])('on %s under %s the fleet holds what it bids, and bids much', async (signal, rulebook, bidMWh, requestedMWh) => {
  const fleet = [
    '--sessions',
    data('ev_no_residential_sessions.csv'),
    '--user-power',
    data('ev_no_residential_user_power.csv'),
  ];
  const figures = (
    await afrr('backtest', '--signal', data(signal), ...fleet, '--rulebook', rulebook, '--json', '--no-report')
  ).json();
  expect(figures.inBandPct).toBeGreaterThanOrEqual(99);
  expect(figures.ispsPassed / (figures.ispsPassed + figures.ispsFailed)).toBeGreaterThanOrEqual(0.98);
  expect(figures.driversShort).toBe(0);
  expect(figures.bidMWh).toBeGreaterThanOrEqual(bidMWh);
  expect(figures.requestedMWh).toBeGreaterThanOrEqual(requestedMWh);
});
