import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { verifyLedgerFile } from '../helpers/audit.js';
import { embeddedParties, Market } from '../helpers/market.js';
import { scenarios } from './scenarios.js';

const dir = mkdtempSync(join(tmpdir(), 'afrr-test-'));
const parties = embeddedParties(dir);
const market = new Market(parties);
afterAll(() => rmSync(dir, { recursive: true }));

for (const [name, scenario] of Object.entries(scenarios)) test(name, () => scenario(market));

test('the whole of it replays', async () => {
  expect(await verifyLedgerFile(parties.path)).toMatchObject({ ok: true, tso: parties.identities.tso });
});
