import { type Command, Option } from 'commander';
import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { judgedIspRows } from '../../audit/describe.js';
import { readPrices, readSessions, readSignal } from '../../datasets/index.js';
import { dateAndTime, euros, kilowattHours, kilowatts, timeOfDay } from '../../report/format.js';
import type { DemoOptions, DemoResult } from '../../simulation/demo/headless.js';
import { type Scenario, scenarioOf, watchableScenario } from '../../simulation/demo/scenario.js';
import { DEMO_FAULTS } from '../../simulation/demo/terms.js';
import { addFileOptions, type FileFlags, loadFiles } from '../data-files.js';
import { addRunOptions, demoFolder, type RunFlags, stopSignal, verdictLine } from '../demos.js';
import { consoleLink, tsoEventLine } from '../format.js';
import {
  carsOption,
  chargersOption,
  driversOption,
  type FleetFlags,
  ledgerOption,
  meritOffsetOption,
  misbehavingOption,
  ocppOption,
  seedOption,
  v2gOption,
} from '../options.js';
import { print, printResult, say, table } from '../output.js';

interface DemoFlags extends RunFlags, FileFlags, FleetFlags, Pick<DemoOptions, 'fault' | 'ledger'> {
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
    .description('run gateway, TSO, fleet and ledger together on a simulated clock, with the console');
  addRunOptions(command, 8)
    .addOption(chargersOption())
    .addOption(driversOption())
    .addOption(carsOption())
    .addOption(v2gOption())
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
    const scenario = await scenarioFrom(flags);
    const dir = demoFolder(flags);
    const options = {
      ...flags,
      dir,
      scenario,
      fleet: { ocpp: flags.ocpp, misbehavingShare: flags.misbehaving / 100 },
      onStep: say,
    };
    await (flags.headless ? runHeadless(options, flags) : runLive(options, flags));
  });
}

async function scenarioFrom(flags: DemoFlags): Promise<Scenario> {
  if (!flags.headless && !(flags.signal ?? flags.prices ?? flags.sessions)) return watchableScenario(flags, Date.now());
  const [signal, prices, sessions] = await loadFiles(
    [
      ['signal', readSignal, flags.signal],
      ['prices', readPrices, flags.prices],
      ['sessions', readSessions, flags.sessions],
    ],
    flags,
  );
  return scenarioOf({
    ...flags,
    isEndless: !flags.headless,
    meritOffsetW: Math.round(1e6 * flags.meritOffsetMw),
    signal,
    prices,
    sessions,
  });
}

async function runLive(options: DemoOptions, { speed, cars }: DemoFlags): Promise<void> {
  const { runLiveDemo } = await import('../../simulation/demo/live.js');
  const { dir, scenario } = options;
  const stop = stopSignal();
  say(`Warming up ${scenario.sites.length} simulated chargers, with ${scenario.drivers} drivers and ${cars} cars.`);
  await runLiveDemo({
    ...options,
    speed,
    stop,
    onReady({ gateway: { httpUrl }, tokens, driverTokens }): void {
      print(
        `\nThe console   ${consoleLink(httpUrl, tokens)}\nA driver      ${httpUrl}/#token=${driverTokens.at(-1)}\n`,
      );
      say(`The clock runs at ${speed} times the real one, and the ledger is in ${dir}. Ctrl-C stops the demo.`);
    },
    onVerdict: ({ startMs, verdict, inBand, samples, amountCents }) =>
      print(`${dateAndTime(startMs)}   ${verdict}   ${inBand}/${samples} in band   ${euros(amountCents)}`),
  });
}

async function runHeadless(options: DemoOptions, { json, zone, cars }: DemoFlags): Promise<void> {
  const { runDemo } = await import('../../simulation/demo/headless.js');
  const { dir, scenario } = options;
  const { activated, rulebook, drivers } = scenario;
  const chargers = scenario.sites.length;
  const period = `${dateAndTime(activated.startMs, zone)} to ${dateAndTime(activated.endMs, zone)}`;
  say(`${chargers} chargers with ${drivers} drivers and ${cars} cars, under the ${rulebook.name} rulebook.`);
  say(`Activated from ${period}, on a simulated clock.`);
  const result = await runDemo({ ...options, ...progress(scenario, zone) });
  const isps = result.isps.map((isp) => ({ isp: (isp.startMs - activated.startMs) / rulebook.ispMs, ...isp }));
  printResult(json, { ...result, isps, dir, chargers, drivers, cars, stretch: activated }, () =>
    summary(result, dir, zone),
  );
}

function progress({ startMs, activated }: Scenario, zone: string): Pick<DemoOptions, 'onTsoEvent' | 'onMinute'> {
  let clockMs = startMs;
  const sayAt = (line: string): void => {
    const percent = Math.floor((100 * (clockMs - startMs)) / (activated.endMs - startMs));
    say(`${String(percent).padStart(3)} %   ${line}`);
  };
  return {
    onTsoEvent(event): void {
      if (event.type === 'answer') clockMs = event.measurement.tMs;
      const isShown =
        event.type === 'bid'
          ? event.bid.ispStartMs < activated.endMs
          : clockMs >= activated.startMs && clockMs % MINUTE_MS === 0;
      if (isShown) sayAt(tsoEventLine(event, clockMs, zone));
    },
    onMinute(nowMs, fleet): void {
      if (nowMs >= activated.startMs || (nowMs - startMs) % (5 * MINUTE_MS) !== MINUTE_MS) return;
      const { online, plugged, drawW } = fleet.report();
      sayAt(`${timeOfDay(nowMs, zone)}   ${online} chargers online, ${plugged} cars draw ${kilowatts(drawW)}`);
    },
  };
}

function summary(result: DemoResult, dir: string, zone: string): string {
  const { isps, driversShort, departed, earlyLeavers, missedWh, records, shortcomings } = result;
  const counts = Object.entries(records).map(([kind, count]) => `${count} ${kind}`);
  return [
    '',
    isps.length === 0 ? 'No ISP was activated.' : table(judgedIspRows(isps, zone)),
    '',
    `Asked     up to ${kilowatts(result.peakUpW)} upward and ${kilowatts(result.peakDownW)} downward`,
    `Drivers   ${driversShort} short; ${departed} left during the demo, ${earlyLeavers} of them earlier than they had said; they missed ${kilowattHours(missedWh)}`,
    ...(result.dischargedWh > 0
      ? [
          `Discharge ${kilowattHours(result.dischargedWh)}; the pool fed in up to ${kilowatts(result.peakFeedInW)}; ${result.carsBelowLowest} cars went below their lowest charge`,
        ]
      : []),
    `Records   ${counts.slice(0, 8).join(', ')},`,
    `          ${counts.slice(8).join(', ')}`,
    result.ledger === 'fabric'
      ? `Audit     afrr fabric up --dir ${dir}, then afrr audit verify --dir ${dir}`
      : `Audit     afrr audit verify --dir ${dir}`,
    '',
    verdictLine(shortcomings),
    ...(isps.length === 0 ? ['A bid is at least 1 MW, and this pool had less room. Try more --chargers.'] : []),
  ].join('\n');
}
