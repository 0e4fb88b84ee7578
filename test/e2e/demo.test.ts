import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/basics.js';
import { demo, expectDelivery, expectFeedIn, expectPass } from '../helpers/demo.js';

const DATA = join(ROOT, '../shared/data');

test('chargers that under-deliver fail the ISP', async () => {
  const { isps, passed } = await demo('--fault', 'under-deliver');
  expect(passed).toBe(false);
  expect(isps[0].verdict).toBe('failed');
  expect(isps[0].measuredUpWh).toBeLessThan(isps[0].requestedUpWh / 2);
});

test('with a fifth of the fleet misbehaving the pool delivers, and only a limit that comes unannounced leaves a driver short', async () => {
  const result = await demo('--misbehaving', '20');
  expectDelivery(result);
  expect(result.driversShort).toBe(result.shortUnderLateLimit);
});

test('cars that discharge take the pool from drawing to feeding in', async () => {
  expectFeedIn(await demo('--v2g-pct', '100'));
});

test('the demo passes on a real signal, real prices and real sessions', async ({ skip }) => {
  skip(!existsSync(DATA), 'the real data is not in ../shared/data');
  const result = await demo(
    ...['--signal', join(DATA, 'nl_balance_delta_1min_2025-02-27.json')],
    ...['--prices', join(DATA, 'nl_settlement_2025-02-27.csv')],
    ...['--sessions', join(DATA, 'ev_no_residential_sessions.csv'), '--drivers', 'departure'],
  );
  expectPass(result);
  expect(new Date(result.stretch.startMs).toISOString()).toMatch(/^2025-02-2[67]/);
});
