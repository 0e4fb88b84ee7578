import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { judgedIspRows } from '../../audit/describe.js';
import { readPrices, readSessions, readSignal } from '../../datasets/index.js';
import { dateAndTime, kilowatts, timeOfDay } from '../../report/format.js';
import type { DemoOptions, DemoResult } from '../../simulation/demo.js';
import { DEMO_FAULTS } from '../../simulation/demo-terms.js';
import { type Scenario, scenarioOf } from '../../simulation/scenario.js';
import { addFileOptions, type FileOptions, loadRows } from '../data-files.js';
import { tsoEventLine } from '../format.js';
import {
  chargersOption,
  type FleetFlags,
  jsonOption,
  ledgerOption,
  meritOffsetOption,
  misbehavingOption,
  ocppOption,
  seedOption,
} from '../options.js';
import { printResult, say, table } from '../output.js';

interface DemoFlags extends FileOptions, FleetFlags, Pick<DemoOptions, 'fault' | 'ledger'> {
  readonly dir?: string;
  readonly json?: boolean;
  readonly chargers?: number;
  readonly seed: number;
  readonly meritOffsetMw: number;
  readonly signal?: string;
  readonly prices?: string;
  readonly sessions?: string;
}

export function addDemoCommand(program: Command): void {
  const command = program
    .command('demo')
    .description('run gateway, TSO, fleet and ledger together on a simulated clock')
    .option('--dir <dir>', 'a new folder for the ledger and the log; a temporary one without it')
    .option('--headless', 'run to the end and print the result')
    .addOption(jsonOption())
    .addOption(chargersOption())
    .addOption(ocppOption())
    .addOption(misbehavingOption())
    .addOption(seedOption())
    .addOption(ledgerOption())
    .addOption(
      new Option('--fault <fault>', 'make the chargers misbehave once the bids are bound').choices(DEMO_FAULTS),
    )
    .option('--signal <file>', 'a national aFRR series to replay; a step up and down without it')
    .option('--prices <file>', 'prices for each ISP; invented ones without it')
    .option('--sessions <file>', 'charging sessions to draw the fleet from; invented ones without it')
    .addOption(meritOffsetOption());
  addFileOptions(command).action(async (flags: DemoFlags) => {
    const { runDemo } = await import('../../simulation/demo.js');
    const scenario = scenarioOf({
      ...flags,
      meritOffsetW: Math.round(1e6 * flags.meritOffsetMw),
      signal: await loadRows(readSignal, flags.signal, flags),
      prices: await loadRows(readPrices, flags.prices, flags),
      sessions: await loadRows(readSessions, flags.sessions, flags),
    });
    const dir = flags.dir ?? mkdtempSync(join(tmpdir(), 'afrr-demo-'));
    const { stretch, rulebook, chargers } = scenario;
    const period = `${dateAndTime(stretch.startMs, flags.zone)} to ${dateAndTime(stretch.endMs, flags.zone)}`;
    say(`${chargers} chargers under the ${rulebook.name} rulebook, activated from ${period}, on a simulated clock.`);

    const result = await runDemo({
      dir,
      scenario,
      ledger: flags.ledger,
      fleet: { ocpp: flags.ocpp, misbehavingShare: flags.misbehaving / 100 },
      fault: flags.fault,
      onStep: say,
      ...progress(scenario, flags.zone),
    });
    const isps = result.isps.map((isp) => ({ isp: (isp.startMs - stretch.startMs) / rulebook.ispMs, ...isp }));
    printResult(flags.json, { ...result, isps, dir, chargers, stretch }, () => summary(result, dir, flags.zone));
  });
}

function progress({ startMs, stretch }: Scenario, zone: string): Pick<DemoOptions, 'onTsoEvent' | 'onMinute'> {
  let clockMs = startMs;
  const sayAt = (line: string): void => {
    const percent = Math.floor((100 * (clockMs - startMs)) / (stretch.endMs - startMs));
    say(`${String(percent).padStart(3)} %   ${line}`);
  };
  return {
    onTsoEvent(event): void {
      if (event.type === 'answer') clockMs = event.measurement.tMs;
      const isShown =
        event.type === 'bid'
          ? event.bid.ispStartMs < stretch.endMs
          : clockMs >= stretch.startMs && clockMs % MINUTE_MS === 0;
      if (isShown) sayAt(tsoEventLine(event, clockMs, zone));
    },
    onMinute(nowMs, fleet): void {
      if (nowMs >= stretch.startMs || (nowMs - startMs) % (5 * MINUTE_MS) !== MINUTE_MS) return;
      const { online, plugged, drawW } = fleet.report();
      sayAt(`${timeOfDay(nowMs, zone)}   ${online} chargers online, ${plugged} cars draw ${kilowatts(drawW)}`);
    },
  };
}

function summary(result: DemoResult, dir: string, zone: string): string {
  const { isps, driversShort, departed, earlyLeavers, records, shortcomings } = result;
  const counts = Object.entries(records).map(([kind, count]) => `${count} ${kind}`);
  return [
    '',
    isps.length === 0 ? 'No ISP was activated.' : table(judgedIspRows(isps, zone)),
    '',
    `Asked     up to ${kilowatts(result.peakUpW)} upward and ${kilowatts(result.peakDownW)} downward`,
    `Drivers   ${driversShort} short; ${departed} left during the demo, ${earlyLeavers} of them earlier than they had said`,
    `Records   ${counts.slice(0, 8).join(', ')},`,
    `          ${counts.slice(8).join(', ')}`,
    result.ledger === 'fabric'
      ? `Audit     afrr fabric up --dir ${dir}, then afrr audit verify --dir ${dir}`
      : `Audit     afrr audit verify --dir ${dir}`,
    '',
    result.passed ? 'The demo PASSED.' : `The demo did NOT pass: ${shortcomings.join('; ')}.`,
    ...(isps.length === 0 ? ['A bid is at least 1 MW, and this pool had less room. Try more --chargers.'] : []),
  ].join('\n');
}
