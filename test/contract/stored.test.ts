import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { exportSource } from '../../src/audit/verify/export.js';
import { verifyLedger } from '../../src/audit/verify/verify-ledger.js';
import { ROOT, tempDir } from '../helpers/basics.js';

// Each is the conformance suite as that version ran it. A change that makes one fail needs a new version.
test.each([
  [1, 21],
  [2, 0],
])('a ledger of version %i replays to the very same writes', async (version, faultyIsps) => {
  const path = join(tempDir(), 'export.jsonl');
  writeFileSync(path, gunzipSync(readFileSync(join(ROOT, `test/fixtures/contract-${version}/export.jsonl.gz`))));
  const { fault, judgedUnderFaultyRules } = await verifyLedger(await exportSource(path));
  expect([fault, judgedUnderFaultyRules.length]).toEqual([null, faultyIsps]);
});
