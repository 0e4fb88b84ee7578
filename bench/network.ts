import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { RULEBOOKS } from '../chaincode/rules/rulebook.js';
import type { Consensus, PartyName } from '../fabric-network/layout.js';
import { localSettings, networkDown, networkUp } from '../fabric-network/network.js';
import { freeBasePort } from '../fabric-network/ports.js';
import type { Programs } from '../fabric-network/programs.js';
import { FabricLedger } from '../src/ledger/fabric/fabric-ledger.js';
import { submitNow } from '../src/ledger/ledger.js';
import { systemSecrets } from '../src/runtime/random.js';
import type { Teardown } from '../src/runtime/service.js';

/** A Fabric network under the lab rulebook, which goes with the teardown. */
export async function benchNetwork(
  teardown: Teardown,
  programs: Programs,
  consensus: Consensus,
): Promise<{ dir: string; tso: FabricLedger; bsp: FabricLedger }> {
  const dir = mkdtempSync(join(tmpdir(), 'afrr-bench-'));
  teardown.add(() => rmSync(dir, { recursive: true }));
  await networkUp({
    dir,
    programs,
    consensus,
    basePort: await freeBasePort(Math.random),
    detached: false,
    onStep: console.error,
  });
  teardown.add(() => networkDown(dir));
  const connect = (party: PartyName): FabricLedger => {
    const ledger = new FabricLedger(localSettings(dir, party));
    teardown.add(() => ledger.close());
    return ledger;
  };
  const [tso, bsp] = [connect('tso'), connect('bsp1')];
  await submitNow(tso, systemSecrets, 'setRulebook', { fromMs: 0, rulebook: RULEBOOKS.lab });
  return { dir, tso, bsp };
}
