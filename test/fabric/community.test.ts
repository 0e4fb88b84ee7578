import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { scenarios } from '../community/scenarios.js';
import { verifyBlocks } from '../helpers/audit.js';
import { collect, tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { describeOnFabric, startNetwork } from '../helpers/fabric.js';

describeOnFabric('the community contract', () => {
  let network;
  beforeAll(async () => {
    network = await startNetwork();
  });
  afterAll(() => network?.remove());

  for (const [name, scenario] of Object.entries(scenarios)) test(name, () => scenario(network.ledgers.dso));

  test('its blocks replay, also where it wrote before the TSO did', async () => {
    const argsJson = JSON.stringify({ fromMs: 0, rulebook: RULEBOOKS.lab });
    await network.ledgers.tso.submit({ id: 'first', name: 'setRulebook', argsJson });
    const blocks = await collect(network.ledgers.auditor.blocks());
    expect(await verifyBlocks(blocks.values())).toMatchObject({ fault: null, tso: 'TsoMSP' });
  });
});

describeOnFabric("the community's demo", () => {
  test('passes', async () => {
    const run = await afrr('community', 'demo', '--json', '--ledger', 'fabric', '--dir', join(tempDir(), 'demo'));
    expect(run.json()).toMatchObject({ ledger: 'fabric', shortcomings: [], communityMicrocents: 0 });
  });
});
