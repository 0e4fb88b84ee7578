// Times one transaction, from submit to commit, under Raft and under BFT in the same run.
import { cpus } from 'node:os';
import { join } from 'node:path';
import { RULEBOOKS } from '../chaincode/rules/rulebook.js';
import type { Consensus } from '../fabric-network/layout.js';
import { Processes } from '../fabric-network/processes.js';
import { findPrograms, type Programs } from '../fabric-network/programs.js';
import { submitNow } from '../src/ledger/ledger.js';
import { systemSecrets } from '../src/runtime/random.js';
import { Teardown } from '../src/runtime/service.js';
import { retry } from '../src/runtime/wait.js';
import { benchNetwork } from './network.js';

const WARM_UP = 10;
const MEASURED = 60;

/** The median with all orderers, and with the first one killed; under BFT that is the leader. */
function measure(programs: Programs, consensus: Consensus): Promise<{ allMs: number; oneStoppedMs: number }> {
  return Teardown.around(async (teardown) => {
    const { dir, tso } = await benchNetwork(teardown, programs, consensus);
    let ispStartMs = 0;
    const timeOne = async (): Promise<number> => {
      ispStartMs += RULEBOOKS.lab.ispMs;
      const startMs = performance.now();
      await submitNow(tso, systemSecrets, 'logPrices', { ispStartMs, upCentsPerMWh: 1, downCentsPerMWh: 1 });
      return performance.now() - startMs;
    };
    const medianMs = async (): Promise<number> => {
      for (let i = 0; i < WARM_UP; i++) await retry(timeOne, 90_000);
      const timesMs: number[] = [];
      for (let i = 0; i < MEASURED; i++) timesMs.push(await timeOne());
      return Math.round(timesMs.sort((a, b) => a - b)[MEASURED / 2] ?? Number.NaN);
    };
    const allMs = await medianMs();
    new Processes(join(dir, 'fabric')).signal('orderer1', 'SIGKILL');
    return { allMs, oneStoppedMs: await medianMs() };
  });
}

const programs = await findPrograms(process.env);
const [raft, bft] = [await measure(programs, 'raft'), await measure(programs, 'bft')];
const overRaft = (timeMs: number): number => Number((timeMs / raft.allMs).toFixed(2));
const ratios = { bftRatio: overRaft(bft.allMs), bftOneStoppedRatio: overRaft(bft.oneStoppedMs) };
console.log(
  JSON.stringify({ fabric: programs.version, cpu: `${cpus().length} x ${cpus()[0]?.model}`, raft, bft, ...ratios }),
);
