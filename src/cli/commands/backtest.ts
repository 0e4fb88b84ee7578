import { basename } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { PLAN_NAMES } from '../../bsp/planning/plans/names.js';
import { DRIVER_KINDS } from '../../chargepoint/choices.js';
import { lackFor } from '../../deployment/operator-data.js';
import { BLOCK_HOURS } from '../../market/capacity-blocks.js';
import { csv } from '../../report/csv.js';
import { requireWritable, writeTextFile } from '../../runtime/files.js';
import type { BacktestInput } from '../../simulation/backtest/day.js';
import { explainNoBids } from '../../simulation/backtest/figures/no-bids.js';
import { backtestReport } from '../../simulation/backtest/figures/report.js';
import {
  cautionSentence,
  dischargeSentence,
  figureRows,
  noBidsSentences,
  scaleSentence,
} from '../../simulation/backtest/figures/text.js';
import { backtest as runBacktest } from '../../simulation/backtest/index.js';
import type { BacktestRun } from '../../simulation/backtest/result.js';
import { MOST_DAYS } from '../../simulation/backtest/span.js';
import { ASSUMED_EUR_PER_MWH, MOST_SESSIONS_PER_DAY } from '../../simulation/backtest/study.js';
import { addFileOptions } from '../data-files.js';
import {
  callAllBidsOption,
  capacityPricingOption,
  carsOption,
  decimalNumber,
  driversOption,
  jsonOption,
  meritOffsetOption,
  seedOption,
  v2gOption,
  wholeNumber,
} from '../options.js';
import { printResult, progressBar, say, table } from '../output.js';
import { RULEBOOK_SOURCES } from '../rulebook.js';
import { INPUT_FILES, type InputFlags, inputFrom } from './backtest-input.js';

const TRACE_COLUMNS = ['tMs', 'setpointW', 'poolW', 'baselineW', 'lowerW', 'upperW', 'bidW'] as const;

interface BacktestFlags extends InputFlags {
  readonly compare?: boolean;
  readonly trace?: string;
  readonly report: string | false;
  readonly json?: boolean;
}

export function addBacktestCommand(program: Command): void {
  const command = program
    .command('backtest')
    .description('find what a fleet would earn and what its drivers would miss, with the code that runs live')
    .option('--signal <file>', `a national aFRR series, of up to ${MOST_DAYS} days; an invented one without it`)
    .option('--sessions <file>', 'charging sessions to make the fleet from; invented ones without it')
    .option('--prices <file>', 'balancing prices for each ISP; invented ones without it')
    .option('--user-power <file>', "each user's charging power and battery")
    .option(
      '--sessions-per-day <n>',
      "the size of the fleet; the file's own without it",
      wholeNumber(1, MOST_SESSIONS_PER_DAY),
    )
    .option('--days <n>', 'how many days of the signal to run, or to invent', wholeNumber(1, MOST_DAYS))
    .option('--repeat-signal', 'repeat a shorter signal until --days are full')
    .option(
      '--capacity-prices <file>',
      'prices for standing ready; with them, capacity is offered each day for the next',
    )
    .addOption(
      new Option(
        '--capacity-block-h <hours>',
        `the length of a block: ${BLOCK_HOURS.join(', ')}; 4 by default`,
      ).argParser(blockHours),
    )
    .addOption(capacityPricingOption())
    .addOption(driversOption())
    .addOption(carsOption())
    .addOption(v2gOption())
    .addOption(callAllBidsOption())
    .option('--rulebook <rulebook>', RULEBOOK_SOURCES, 'pilot')
    .addOption(
      new Option('--plan <name>', 'how cars are charged between activations').choices(PLAN_NAMES).default('flexible'),
    )
    .addOption(meritOffsetOption())
    .option(
      '--risk-pct <percent>',
      'the accepted chance that cars which come, leave and fill up exceed the margin kept for them; 1 by default',
      decimalNumber(0.01, 50),
    )
    .option('--meter-interval-s <s>', 'the seconds between two readings of a charger', wholeNumber(1, 60), 15)
    .option('--energy-prices <file>', 'day-ahead prices, for the money and for the plan cheapest')
    .addOption(
      new Option('--energy-eur-per-mwh <price>', `one price of energy for all times; ${ASSUMED_EUR_PER_MWH} by default`)
        .argParser(decimalNumber(0, 10_000))
        .conflicts('energyPrices'),
    )
    .option('--load <file>', 'household load, for flatten, follow-forecast and the area limit')
    .option('--households <n>', 'how many times the load file counts', decimalNumber(0.001, 1e7), 1)
    .option('--area-limit-kw <kw>', 'the most that fleet and households may draw together', decimalNumber(0, 1e7))
    .option('--export-limit-kw <kw>', 'the most that they may feed in together', decimalNumber(0, 1e7))
    .option(
      '--forecast-kw <kw>',
      "the area's forecast for the plan follow-forecast, where the load file has none",
      decimalNumber(0, 1e7),
    )
    .addOption(
      new Option('--fault <fault>', 'make the chargers follow their plan and no setpoint').choices([
        'ignore-activation',
      ]),
    )
    .addOption(seedOption())
    .option(
      '--compare',
      'also run without discharge, the other baseline, every other plan that has its files, and the other drivers',
    )
    .option('--trace <file>', 'write every sample as CSV')
    .option('--report <file>', 'where to write the HTML report', 'afrr-backtest.html')
    .option('--no-report', 'write no report')
    .addOption(jsonOption());
  addFileOptions(command).action(backtest);
}

async function backtest(flags: BacktestFlags): Promise<void> {
  const { zone, report, trace } = flags;
  const inputs = [...INPUT_FILES.flatMap((name) => flags[name] ?? []), flags.rulebook];
  for (const path of [report, trace]) if (path) requireWritable(path, inputs);
  const { input, assumptions } = await inputFrom(flags);
  // The text shows them beside the figures. A program that reads the JSON may not.
  if (flags.json) for (const assumption of assumptions) say(assumption);
  const run = (variant: BacktestInput): Promise<BacktestRun> =>
    runBacktest(
      variant,
      progressBar(`${variant.drivers} drivers, ${variant.plan}, ${variant.rulebook.baseline} baseline`),
    );
  const main = await run(input);
  const runs = [main];
  for (const variant of flags.compare ? variantsOf(input) : []) runs.push(await run(variant));
  const noBids =
    main.figures.bidMWh > 0
      ? null
      : await explainNoBids(input, main, (size) => progressBar(`no bids, so trying ${size} sessions a day`));

  const scale = scaleSentence(main.figures);
  const without = runs.find(({ figures }) => figures.v2gPct < main.figures.v2gPct);
  const remarks = [
    ...(without ? [dischargeSentence(main.figures, without.figures)] : []),
    ...(noBids ? noBidsSentences(noBids, zone) : []),
    ...assumptions,
    cautionSentence(main.figures),
  ];
  if (trace)
    writeTextFile(
      trace,
      `${csv([TRACE_COLUMNS, ...main.trace.map((row) => TRACE_COLUMNS.map((name) => row[name]))])}\n`,
    );
  if (report) writeTextFile(report, backtestReport(runs, { zone, remarks, sources: sourcesOf(flags) }));
  const figures = runs.map((one) => one.figures);
  const result = { ...main.figures, noBids, remarks: [scale, ...remarks], report: report || null };
  printResult(flags.json, { ...result, ...(flags.compare && { compared: figures.slice(1) }) }, () =>
    [
      '',
      scale,
      '',
      table(figureRows(figures)),
      '',
      ...remarks,
      ...(report ? [`The report is in ${report}.`] : []),
    ].join('\n'),
  );
}

function blockHours(text: string): number {
  const hours = BLOCK_HOURS.find((allowed) => allowed === Number(text));
  if (hours === undefined) throw new InvalidArgumentError(`It must be one of ${BLOCK_HOURS.join(', ')}.`);
  return hours;
}

/** A comparison changes one thing at a time: discharge, the baseline, the plan, or the drivers. */
function variantsOf(input: BacktestInput): BacktestInput[] {
  const { rulebook, area } = input;
  const otherPlans = PLAN_NAMES.filter((plan) => plan !== input.plan).filter((plan) => {
    const lack = lackFor(plan, area);
    if (lack !== null) say(`Leaving out the plan ${plan}: it needs ${lack}.`);
    return lack === null;
  });
  return [
    ...(input.v2gPct ? [{ ...input, v2gPct: 0 }] : []),
    { ...input, rulebook: { ...rulebook, baseline: rulebook.baseline === 'frozen' ? 'forecast' : 'frozen' } },
    ...otherPlans.map((plan) => ({ ...input, plan })),
    ...DRIVER_KINDS.filter((drivers) => drivers !== input.drivers).map((drivers) => ({ ...input, drivers })),
  ];
}

function sourcesOf(flags: BacktestFlags): [string, string][] {
  const { meritOffsetMw, meterIntervalS, seed, fault } = flags;
  const label = (name: string): string => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return [
    ...INPUT_FILES.flatMap((name): [string, string][] => (flags[name] ? [[label(name), basename(flags[name])]] : [])),
    ['place in the merit order', `after ${meritOffsetMw} MW`],
    ['meter interval', `${meterIntervalS} s`],
    ['bids for discharge', flags.callAllBids ? 'always called' : 'called by price'],
    ['fault', fault ?? 'none'],
    ['seed', String(seed)],
  ];
}
