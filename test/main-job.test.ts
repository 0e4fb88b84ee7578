import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectNoSecrets } from './helpers/audit.js';
import { tempDir } from './helpers/basics.js';
import { afrr } from './helpers/cli.js';
import { demo, expectPass } from './helpers/demo.js';

test('the default demo passes, and its ledger verifies in place and as an export', async () => {
  const result = await demo();
  expectPass(result);
  // It ends before any ISP is closed, nothing in it needs putting right, and it sells no capacity.
  expect(Object.keys(result.records).filter((kind) => result.records[kind] === 0)).toEqual([
    'unjudged',
    'amendment',
    'award',
    'capacity',
  ]);
  expect(result.departed).toBeGreaterThan(5);
  const out = join(tempDir(), 'ledger.jsonl');
  expect(result.isps.map(({ evidence }) => evidence)).toEqual(['matched', 'matched']);
  await expectNoSecrets(result.dir);
  const inPlace = (await afrr('audit', 'verify', '--dir', result.dir, '--json')).json();
  await afrr('audit', 'export', '--dir', result.dir, '--out', out);
  expect(inPlace.ok).toBe(true);
  expect((await afrr('audit', 'verify', '--file', out, '--json')).json()).toEqual(inPlace);
  expect((await afrr('audit', 'isps', '--dir', result.dir)).stdout).toMatch(/passed .* EUR/);
}, 600_000);
