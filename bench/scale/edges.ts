// A controller with its chargers on edges, and what that costs beside the same load on one process.
import { setTimeout } from 'node:timers/promises';
import { Command } from 'commander';
import { wholeNumber } from '../../src/cli/options.js';
import { print, say } from '../../src/cli/output.js';
import { Teardown } from '../../src/runtime/service.js';
import { Load, MACHINE, PASSWORD, startServer, usageOf } from './measure.js';
import { afrrCommand, inBandPctSince, preparePool, startTso } from './pool.js';

/** From the setpoint until the pool has settled on it. */
const SETTLING_MS = 30_000;

const { edges, chargers, meterIntervalS } = new Command('bench:edges')
  .option('--edges <n>', 'processes that hold the sockets', wholeNumber(1, 20), 3)
  .option('--chargers <n>', 'on each', wholeNumber(100, 25_000), 10_000)
  .option('--meter-interval-s <n>', 'between two reports of a charger', wholeNumber(1, 20), 4)
  .parse()
  .opts<{ edges: number; chargers: number; meterIntervalS: number }>();

interface Figures {
  readonly chargers: number;
  readonly messagesPerS: number;
  /** The gateway's process, with the broker and the ledger in it, and then each edge. */
  readonly cpuUsPerMessage: number[];
  readonly residentMB: number[];
  readonly inBandPct: number;
}

/** With no edges, the gateway holds one edge's share of the chargers itself. */
function measure(edgeCount: number): Promise<Figures> {
  const total = chargers * Math.max(1, edgeCount);
  say(`Measuring ${total} chargers on ${edgeCount} edges.`);
  return Teardown.around(async (teardown) => {
    const pool = await preparePool(teardown, total, { meterIntervalS });
    const flags = edgeCount > 0 ? ['--edges'] : [];
    const servers = [await startServer(teardown, afrrCommand(pool.dir, 'bsp', ...flags), /the gateway serves/)];
    for (let edge = 1; edge <= edgeCount; edge++)
      servers.push(await startServer(teardown, afrrCommand(pool.dir, 'edge', `${edge}`), /the edge serves/));
    const tso = await startTso(teardown, pool);
    // An edge turns chargers away until it has heard the controller.
    await setTimeout(3_000);
    const loads: Load[] = [];
    for (const [index, { line }] of servers.slice(edgeCount > 0 ? 1 : 0).entries()) {
      const load = new Load(teardown);
      const fleet = { chargers, first: index * chargers, password: PASSWORD, meterIntervalMs: 1_000 * meterIntervalS };
      await load.dial({ url: JSON.parse(line).ocppUrl, ...fleet });
      loads.push(load);
    }
    await tso.biddenFor();
    await tso.step(1);
    await setTimeout(SETTLING_MS);
    const fromMs = Date.now();
    const usage = await usageOf(
      servers.map(({ child }) => child),
      loads,
    );
    return {
      chargers: total,
      messagesPerS: usage[0]?.messagesPerS ?? 0,
      cpuUsPerMessage: usage.map(({ cpuUsPerMessage }) => cpuUsPerMessage),
      residentMB: usage.map(({ residentMB }) => residentMB),
      inBandPct: await inBandPctSince(pool.dir, fromMs),
    };
  });
}

const totalUs = ({ cpuUsPerMessage }: Figures): number => cpuUsPerMessage.reduce((sum, part) => sum + part, 0);
const [alone, oneEdge] = [await measure(0), await measure(1)];
const linkUsPerMessage = Math.round(totalUs(oneEdge) - totalUs(alone));
const allEdges = edges > 1 ? await measure(edges) : oneEdge;
print(JSON.stringify({ linkUsPerMessage, meterIntervalS, alone, oneEdge, allEdges, machine: MACHINE }, null, 2));
