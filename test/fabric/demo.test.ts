import { join } from 'node:path';
import { expect, test } from 'vitest';
import { networkRoot } from '../../fabric-network/layout.js';
import { Processes } from '../../fabric-network/processes.js';
import { expectNoSecrets, verifyExport } from '../helpers/audit.js';
import { tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { demo, expectFeedIn, expectPass } from '../helpers/demo.js';
import { describeOnFabric } from '../helpers/fabric.js';

describeOnFabric('the demo', () => {
  test('passes, stops its own network, and leaves blocks that replay and hold no secret', async () => {
    const result = await demo('--ledger', 'fabric');
    expectPass(result);
    expect(result.ledger).toBe('fabric');
    expect(new Processes(networkRoot(result.dir)).running()).toEqual([]);

    const out = join(tempDir(), 'export.jsonl');
    await afrr('fabric', 'up', '--dir', result.dir);
    await expectNoSecrets(result.dir, out).finally(() => afrr('fabric', 'down', '--dir', result.dir));
    expect(await verifyExport(out)).toMatchObject({ ok: true, tso: 'TsoMSP' });
  });

  test('passes with a pool that feeds in', async () => {
    expectFeedIn(await demo('--ledger', 'fabric', '--v2g-pct', '100'));
  });

  test('fails the ISP when the chargers under-deliver', async () => {
    expect((await demo('--ledger', 'fabric', '--fault', 'under-deliver')).isps[0].verdict).toBe('failed');
  });
});
