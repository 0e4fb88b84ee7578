// The gateway at scale, beside the floor that its protocol library sets. Every ratio comes from one run.
import { existsSync } from 'node:fs';
import { Command, Option } from 'commander';
import { findPrograms } from '../../fabric-network/programs.js';
import { jsonOption, wholeNumber } from '../../src/cli/options.js';
import { printResult, say } from '../../src/cli/output.js';
import { messageOf } from '../../src/runtime/errors.js';
import { packagePath } from '../../src/runtime/package.js';
import { controlStepMs } from './control-step.js';
import { measureLedger } from './ledger.js';
import { MACHINE } from './measure.js';
import { measureBare, measureGateway } from './servers.js';

const PARTS = ['servers', 'python', 'ledger'] as const;
const { json, chargers, skip } = new Command('bench')
  .addOption(jsonOption())
  .option('--chargers <n>', 'the size of the load', wholeNumber(100, 100_000), 10_000)
  .addOption(new Option('--skip <parts...>').choices(PARTS).default([]))
  .parse()
  .opts<{ json?: boolean; chargers: number; skip: string[] }>();

function step<Figures>(
  part: (typeof PARTS)[number],
  what: string,
  measure: () => Promise<Figures | null>,
): Promise<Figures | null> {
  if (skip.includes(part)) return Promise.resolve(null);
  say(`Measuring ${what}.`);
  return measure();
}

function lacking(what: string): null {
  say(`Left out: ${what}`);
  return null;
}

const controlMs = Object.fromEntries([1_000, 10_000, 100_000].map((vehicles) => [vehicles, controlStepMs(vehicles)]));
const gateway = await step('servers', `the gateway with ${chargers} chargers`, () => measureGateway(chargers));
const bareCommand = [process.execPath, packagePath('dist/bench/scale/bare-server.js')];
const bare =
  gateway && (await step('servers', 'the bare server', () => measureBare(bareCommand, chargers, gateway.commands)));
const pythonCommand = ['.venv/bin/python', 'bench/scale/python_server.py'].map(packagePath);
const python =
  gateway &&
  (await step('python', 'the Python server', async () =>
    pythonCommand.every(existsSync)
      ? measureBare(pythonCommand, chargers, gateway.commands)
      : lacking('.venv does not hold test/python/requirements.txt'),
  ));
const ledger = await step('ledger', 'the ledger on Fabric', () =>
  findPrograms(process.env).then(
    (programs) => measureLedger(programs, chargers),
    (error) => lacking(messageOf(error)),
  ),
);

const ratio = (one: number | undefined, other: number | undefined): number | null =>
  one && other ? Math.round((100 * one) / other) / 100 : null;
const result = {
  cpuRatio: ratio(gateway?.cpuUsPerMessage, bare?.cpuUsPerMessage),
  memoryRatio: ratio(gateway?.residentMB, bare?.residentMB),
  dispatchRatio: ratio(gateway?.dispatchMs, bare?.dispatchMs),
  redialRatio: ratio(gateway?.redialMs, bare?.redialMs),
  ledgerRatio: ratio(ledger?.readingsPerS, ledger?.transactionsPerS),
  pythonCpuRatio: ratio(gateway?.cpuUsPerMessage, python?.cpuUsPerMessage),
  pythonDispatchRatio: ratio(gateway?.dispatchMs, python?.dispatchMs),
  controlStepMs: controlMs,
  ...{ chargers, gateway, bare, python, ledger },
  machine: MACHINE,
};
printResult(json, result, () => JSON.stringify(result, null, 2));
