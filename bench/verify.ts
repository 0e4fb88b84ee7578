// What checking a ledger costs, at one length and at ten times that. Each check is `afrr audit verify` in its own process.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Command } from 'commander';
import { RULEBOOKS } from '../chaincode/rules/rulebook.js';
import { wholeNumber } from '../src/cli/options.js';
import { print, say } from '../src/cli/output.js';
import { paths } from '../src/deployment/config.js';
import { initialise } from '../src/deployment/init.js';
import { withLedger } from '../src/deployment/party.js';
import { packagePath } from '../src/runtime/package.js';
import { systemSecrets } from '../src/runtime/random.js';
import { SteadyMarket } from './steady-market.js';

const { vehicles, isps } = new Command('bench:verify')
  .option('--vehicles <n>', 'in the pool', wholeNumber(10, 100_000), 1_000)
  .option('--isps <n>', 'of a minute, in the shorter ledger', wholeNumber(1, 10_000), 100)
  .parse()
  .opts<{ vehicles: number; isps: number }>();

const TELL_PEAK = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

interface Check {
  readonly entries: number;
  readonly ledgerMB: number;
  readonly seconds: number;
  readonly peakMB: number;
}

async function check(dir: string, ...flags: string[]): Promise<Check> {
  const command = [
    '--import',
    TELL_PEAK,
    packagePath('dist/src/cli/main.js'),
    'audit',
    'verify',
    '--json',
    '--dir',
    dir,
  ];
  const startedMs = performance.now();
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [...command, ...flags]);
  return {
    entries: JSON.parse(stdout).entries,
    ledgerMB: Math.round(statSync(paths.ledger(dir)).size / 2 ** 20),
    seconds: Math.round((performance.now() - startedMs) / 100) / 10,
    peakMB: Math.round(Number(stderr.trim().split('\n').at(-1)) / 1_024),
  };
}

const dir = mkdtempSync(join(tmpdir(), 'afrr-bench-'));
try {
  await initialise({ dir, rulebook: RULEBOOKS.lab, secrets: systemSecrets });
  const checks = await withLedger(dir, 'tso', (tso) =>
    withLedger(dir, 'bsp', async (bsp) => {
      const market = await SteadyMarket.open({ tso, bsp }, vehicles);
      const grow = async (more: number): Promise<void> => {
        say(`Writing ${more} ISPs.`);
        for (let i = 0; i < more; i++) await market.logIsp(await market.bid());
      };
      await grow(isps);
      const short = await check(dir);
      await grow(9 * isps);
      const state = ['--state', join(dir, 'state.db')];
      const long = await check(dir);
      await check(dir, ...state);
      await grow(1);
      return { short, long, resumed: await check(dir, ...state) };
    }),
  );
  const ratio = (field: keyof Check): number => Math.round((100 * checks.long[field]) / checks.short[field]) / 100;
  const machine = `${cpus().length} x ${cpus()[0]?.model}, Node ${process.versions.node}`;
  print(
    JSON.stringify(
      { timeRatio: ratio('seconds'), memoryRatio: ratio('peakMB'), vehicles, ...checks, machine },
      null,
      2,
    ),
  );
} finally {
  rmSync(dir, { recursive: true });
}
