// A controller or an edge as built, in a process of its own, on a clock that its parent steps.

import { RemoteEdges } from '../../dist/src/bsp/remote/remote-edges.js';
import { loadConfig } from '../../dist/src/deployment/config.js';
import { runEdge, runGateway } from '../../dist/src/deployment/services.js';
import { createLogger } from '../../dist/src/runtime/logger.js';
import { systemSecrets } from '../../dist/src/runtime/random.js';
import { clockRounds } from '../../dist/src/runtime/rounds.js';
import { Teardown } from '../../dist/src/runtime/service.js';
import { SimulatedClock } from '../../dist/src/runtime/simulated-clock.js';

const [dir, startMs, edge] = process.argv.slice(2);
const clock = new SimulatedClock(Number(startMs));
const host = { clock, rounds: clockRounds(clock), secrets: systemSecrets, logger: createLogger(clock, 'error') };
const deployment = { dir, config: loadConfig(dir), host, teardown: new Teardown() };
let [party, wire] = [];

if (edge) {
  party = await runEdge(deployment, Number(edge));
  ({ wire } = party);
} else {
  // Its start ends only once the clock has passed a lease.
  const { claim } = RemoteEdges.prototype;
  await new Promise((resolve) => {
    RemoteEdges.prototype.claim = function () {
      ({ wire } = this);
      resolve();
      return claim.call(this);
    };
    runGateway(deployment).then(async (gateway) => {
      await gateway.link.ready;
      party = gateway;
    });
  });
}
await wire.ready;

/** When the broker has answered, it has passed on all that we sent, and we have all that it had for us. */
const roundTrip = () =>
  Promise.all([wire.client, party?.link?.client].map((client) => client?.unsubscribeAsync('none')));

process.on('disconnect', () => process.exit());
process.on('message', async (tMs) => {
  await roundTrip();
  await clock.runUntil(tMs);
  while (!party && wire.sent.size > 0) await new Promise((resolve) => setTimeout(resolve, 10));
  wire.flush();
  await Promise.all([roundTrip(), party?.outbox?.flushed()]);
  process.send({ url: party?.httpUrl, refused: party?.outbox?.status().refused });
});
process.send({ url: party?.ocppUrl });
