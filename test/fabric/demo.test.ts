import { expect, test } from 'vitest';
import { networkRoot } from '../../fabric-network/layout.js';
import { Processes } from '../../fabric-network/processes.js';
import { demo, expectPass } from '../helpers/demo.js';
import { describeOnFabric } from '../helpers/fabric.js';

describeOnFabric('the demo', () => {
  test('passes, and stops its own network', async () => {
    const result = await demo('--ledger', 'fabric');
    expectPass(result);
    expect(result.ledger).toBe('fabric');
    expect(new Processes(networkRoot(result.dir)).running()).toEqual([]);
  });

  test('fails the ISP when the chargers under-deliver', async () => {
    expect((await demo('--ledger', 'fabric', '--fault', 'under-deliver')).isps[0].verdict).toBe('failed');
  });
});
