import { getHeapCodeStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { RULEBOOKS } from '../../chaincode/rules/rulebook.js';
import { Fleet } from '../../src/chargepoint/fleet.js';
import { registerSimulatedChargers } from '../../src/deployment/registry.js';
import { systemSecrets } from '../../src/runtime/random.js';
import { inventedSites } from '../../src/simulation/fleet/sites.js';
import { HOUR, MINUTE, Rig, START_MS } from '../helpers/rig.js';

test('memory is flat over a simulated week of gateway, TSO, broker, ledger and chargers', async () => {
  setFlagsFromString('--expose-gc');
  // V8 goes on optimising and dropping code for weeks, which would hide a small leak.
  setFlagsFromString('--max-optimized-bytecode-size=0');
  setFlagsFromString('--no-flush-bytecode');
  const collectGarbage = runInNewContext('gc');
  const rulebook = { ...RULEBOOKS.lab, ispMs: 15 * MINUTE, sampleMs: 60_000, windowMs: 300_000 };
  const rig = await Rig.start({ rulebook, gateway: { ocpp: { meterIntervalS: 20 }, silenceHoldS: 180 } });
  await rig.startTso();
  const invented = inventedSites({ seed: 1, drivers: 'departure', cars: 'measured' }, 4, START_MS);
  const sites = registerSimulatedChargers(rig.dir, invented, systemSecrets);
  rig.fleet = new Fleet({ ...rig.host, ocppUrl: rig.gateway.ocppUrl, apiUrl: rig.gateway.httpUrl, sites, seed: 1 });
  const heapsMB = [];
  for (let hour = 1; hour <= 7 * 24; hour++) {
    rig.wantedW = [8_000, -8_000, 0][hour % 3];
    await rig.run(HOUR);
    rig.answers = [];
    if (hour % 24 > 0) continue;
    collectGarbage();
    const { code_and_metadata_size: code, bytecode_and_metadata_size: bytecode } = getHeapCodeStatistics();
    heapsMB.push(Math.round((process.memoryUsage().heapUsed - code - bytecode) / 1e4) / 100);
  }
  console.log(`Heap without code after each day, MB: ${heapsMB.join(', ')}`);
  expect((await rig.records('settlement')).length).toBeGreaterThan(100);
  expect(rig.fleet.report().driversShort).toBe(0);
  expect(heapsMB[6] - heapsMB[1]).toBeLessThan(0.6);
});
