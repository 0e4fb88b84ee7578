import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectNoSecrets } from '../helpers/audit.js';
import { ROOT, tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { demo, expectDelivery, expectPass } from '../helpers/demo.js';

const DATA = join(ROOT, '../shared/data');

test('the default demo passes, and its ledger verifies in place and as an export', async () => {
  const result = await demo();
  expectPass(result);
  // It ends before any ISP is closed, and nothing in it needs putting right.
  expect(Object.keys(result.records).filter((kind) => result.records[kind] === 0)).toEqual(['unjudged', 'amendment']);
  expect(result.departed).toBeGreaterThan(5);
  const out = join(tempDir(), 'ledger.jsonl');
  expect(result.isps.map(({ evidence }) => evidence)).toEqual(['matched', 'matched']);
  await expectNoSecrets(result.dir);
  const inPlace = (await afrr('audit', 'verify', '--dir', result.dir, '--json')).json();
  await afrr('audit', 'export', '--dir', result.dir, '--out', out);
  expect(inPlace.ok).toBe(true);
  expect((await afrr('audit', 'verify', '--file', out, '--json')).json()).toEqual(inPlace);
  expect((await afrr('audit', 'isps', '--dir', result.dir)).stdout).toMatch(/passed .* EUR/);
});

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
