import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './basics.js';
import { afrr } from './cli.js';

export const data = (name) => join(ROOT, '../shared/data', name);
export const skipWithoutData = (context) =>
  context.skip(!existsSync(data('')), 'the published files are not in ../shared/data');

export const DUTCH = 'nl_balance_delta_1min_2025-02-27.json';

export async function backtest(signal, sessionsPerDay, ...args) {
  const fleet = [
    '--sessions',
    data('ev_no_residential_sessions.csv'),
    '--user-power',
    data('ev_no_residential_user_power.csv'),
  ];
  const size = ['--sessions-per-day', String(sessionsPerDay)];
  const figures = (
    await afrr('backtest', '--signal', data(signal), ...fleet, ...size, ...args, '--json', '--no-report')
  ).json();
  return { ...figures, passedShare: figures.ispsPassed / (figures.ispsPassed + figures.ispsFailed) };
}
