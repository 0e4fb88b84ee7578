import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { chaincodeProject } from '../../fabric-network/chaincode-package.js';
import { retry } from '../../src/runtime/wait.js';
import { expectUpgradedOutcome, UPGRADE_RULES, upgradeSteps } from '../contract/upgrade-steps.js';
import { verifyBlocks } from '../helpers/audit.js';
import { collect, ROOT, tempDir } from '../helpers/basics.js';
import { run } from '../helpers/cli.js';
import { describeOnFabric, startNetwork } from '../helpers/fabric.js';
import { Market } from '../helpers/market.js';

const FIRST_RELEASE = '503d230';

/** From the repository's history, as that release packaged it. */
async function firstChaincode() {
  const dir = tempDir();
  symlinkSync(join(ROOT, 'node_modules'), join(dir, 'node_modules'));
  const script = `git -C "$1" archive ${FIRST_RELEASE} chaincode tsconfig.json package.json | tar x && npx tsc -p chaincode`;
  expect(await run('sh', ['-c', script, 'sh', ROOT], { cwd: dir })).toMatchObject({ code: 0, stderr: '' });
  const compiled = join(dir, 'dist/chaincode-cjs');
  const sources = readdirSync(compiled, { recursive: true }).filter((path) => path.endsWith('.js'));
  const manifests = [...chaincodeProject('TsoMSP')].filter(([path]) => path.endsWith('.json'));
  return new Map([...manifests, ...sources.map((path) => [path, readFileSync(join(compiled, path))])]);
}

describeOnFabric("an upgrade from the first release's chaincode", () => {
  test('in mid-activation changes no outcome, and the whole ledger verifies', async () => {
    const network = await startNetwork('raft', await firstChaincode());
    onTestFinished(() => network.remove());
    const market = await Market.witnessed(network, UPGRADE_RULES);
    const steps = upgradeSteps(market);
    for (const step of steps.splice(0, 19)) await step();
    expect((await market.isp()).verification).toMatchObject({ samples: 10, complete: false });
    expect((await network.ledgers.bsp1.query('getNotices', {})).contractVersion).toBeUndefined();

    expect((await network.up()).chaincode.sequence).toBe(2);
    for (const ledger of Object.values(network.ledgers))
      await retry(async () => expect((await ledger.query('getNotices', {})).contractVersion).toBe(2), 20_000);
    for (const step of steps) await step();
    await expectUpgradedOutcome(market);
    expect(await verifyBlocks((await collect(network.ledgers.auditor.blocks())).values())).toMatchObject({
      fault: null,
      judgedUnderFaultyRules: [{ startMs: market.at(0) }, { startMs: market.at(60_000) }],
    });
  });
});
