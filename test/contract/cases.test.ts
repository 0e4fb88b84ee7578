import { describe, expect, test } from 'vitest';
import { verifyCases } from '../helpers/basics.js';
import { caseOnLedger } from '../helpers/case-on-ledger.js';
import { Market } from '../helpers/market.js';
import { memoryParties } from '../helpers/memory-parties.js';

describe.each(['bsp', 'tso'])("through the contract's transactions, the %s writing first", (first) => {
  test.each(verifyCases)('$name', async ({ input, expected }) => {
    const market = await Market.registered(memoryParties());
    const windowMs = Math.max(20_000, input.rules.sampleMs);
    expect(await caseOnLedger(market, input, { windowMs, first })).toEqual(expected);
  });
});
