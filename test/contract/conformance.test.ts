import { expect, test } from 'vitest';
import { verifyLedgerFile } from '../helpers/audit.js';
import { tempDir } from '../helpers/basics.js';
import { embeddedParties, Market } from '../helpers/market.js';
import { scenarios } from './scenarios.js';

test('the embedded ledger passes the conformance suite, and the whole of it replays', async () => {
  const parties = embeddedParties(tempDir());
  const market = new Market(parties);
  for (const scenario of Object.values(scenarios)) await scenario(market);
  expect(await verifyLedgerFile(parties.path)).toMatchObject({
    ok: true,
    tso: parties.identities.tso,
    judgedUnderFaultyRules: [],
  });
});
