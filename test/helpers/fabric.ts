import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { layoutOf, mspIdOf, networkRoot, PARTY_ROLES } from '../../fabric-network/layout.js';
import { localSettings, networkDown, networkUp } from '../../fabric-network/network.js';
import { freeBasePort } from '../../fabric-network/ports.js';
import { Processes } from '../../fabric-network/processes.js';
import { findPrograms } from '../../fabric-network/programs.js';
import { FabricLedger } from '../../src/ledger/fabric/fabric-ledger.js';

const found = await findPrograms(process.env).catch((error) => error);
export const programs = found instanceof Error ? null : found;

/** Without Fabric's programs, `npm run test:fabric` fails, and `npm run test:all` says what it skipped. */
export function describeOnFabric(name, suite) {
  if (programs) return describe(`${name}, on Fabric ${programs.version}`, suite);
  return test(name, ({ skip }) => {
    if (process.env.AFRR_REQUIRE_FABRIC === 'true') throw found;
    console.warn(`SKIPPED on real Fabric: ${name}. ${found.message}`);
    skip(found.message);
  });
}

export async function startNetwork(consensus = 'raft', project = undefined, prepare = undefined) {
  const dir = mkdtempSync(join(tmpdir(), 'afrr-test-'));
  const up = (options) => networkUp({ dir, programs, detached: false, onStep: () => {}, ...options });
  const basePort = await freeBasePort(Math.random);
  await prepare?.(layoutOf(dir, consensus, basePort));
  await up({ consensus, project, basePort });
  const each = (make) => Object.fromEntries(Object.keys(PARTY_ROLES).map((name) => [name, make(name)]));
  const ledgers = each((name) => new FabricLedger({ ...localSettings(dir, name), waitFor: 'all' }));
  return {
    dir,
    basePort,
    up,
    ledgers,
    identities: each(mspIdOf),
    processes: new Processes(networkRoot(dir)),
    async remove() {
      for (const ledger of Object.values(ledgers)) ledger.close();
      await networkDown(dir);
      rmSync(dir, { recursive: true });
    },
  };
}

export async function allEvents(ledger, from = 0) {
  const { events, checkpoint } = await ledger.changes(from);
  if (checkpoint === from) return { events: [], checkpoint };
  const rest = await allEvents(ledger, checkpoint);
  return { events: [...events, ...rest.events], checkpoint: rest.checkpoint };
}
