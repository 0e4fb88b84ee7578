import { accessSync, constants, existsSync, realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { type Command, Option } from 'commander';
import { RULEBOOK_NAMES, RULEBOOKS, type Rulebook, type RulebookName } from '../../../chaincode/rules/rulebook.js';
import { PLAN_NAMES, type PlanName } from '../../bsp/planning/plans/names.js';
import {
  readEnergyPrices,
  readLoad,
  readPrices,
  readSessions,
  readSignal,
  readUserPower,
} from '../../datasets/index.js';
import { type AreaData, lackFor } from '../../deployment/surroundings.js';
import { csv } from '../../report/csv.js';
import { InputError } from '../../runtime/errors.js';
import { fileError, writeTextFile } from '../../runtime/files.js';
import { figureRows } from '../../simulation/backtest/figures.js';
import { backtest as runBacktest } from '../../simulation/backtest/index.js';
import { backtestReport } from '../../simulation/backtest/report.js';
import type { BacktestRun } from '../../simulation/backtest/result.js';
import { spanOf } from '../../simulation/backtest/span.js';
import { addFileOptions, type FileOptions, loadRows } from '../data-files.js';
import { decimalNumber, jsonOption, meritOffsetOption, seedOption, wholeNumber } from '../options.js';
import { printResult, progressBar, say, table } from '../output.js';

const INPUT_FILES = ['signal', 'sessions', 'prices', 'userPower', 'energyPrices', 'load'] as const;
const TRACE_COLUMNS = ['tMs', 'setpointW', 'poolW', 'baselineW', 'lowerW', 'upperW', 'bidW'] as const;

interface BacktestFlags extends FileOptions, Partial<Record<(typeof INPUT_FILES)[number], string>> {
  readonly sessionsPerDay: number;
  readonly rulebook: RulebookName;
  readonly plan: PlanName;
  readonly meritOffsetMw: number;
  readonly meterIntervalS: number;
  readonly riskPct?: number;
  readonly households: number;
  readonly areaLimitKw?: number;
  readonly forecastKw?: number;
  readonly fault?: 'ignore-activation';
  readonly seed: number;
  readonly compare?: boolean;
  readonly trace?: string;
  readonly report: string | false;
  readonly json?: boolean;
}

export function addBacktestCommand(program: Command): void {
  const command = program
    .command('backtest')
    .description('find what a fleet could sell and earn on a real signal, with the code that runs live')
    .requiredOption('--signal <file>', 'a national aFRR series, of up to 32 days')
    .requiredOption('--sessions <file>', 'charging sessions to draw the fleet from')
    .option('--prices <file>', 'balancing prices for each ISP; invented ones without it')
    .option('--user-power <file>', "each user's charging power and battery")
    .option('--sessions-per-day <n>', 'the size of the fleet', wholeNumber(1, 100_000), 5_000)
    .addOption(new Option('--rulebook <name>').choices(RULEBOOK_NAMES).default('pilot'))
    .addOption(new Option('--plan <name>').choices(PLAN_NAMES).default('flexible'))
    .addOption(meritOffsetOption())
    .option(
      '--risk-pct <percent>',
      'that arrivals and early leavers exceed the margin kept for them; 1 by default',
      decimalNumber(0.01, 50),
    )
    .option('--meter-interval-s <s>', 'of the chargers', wholeNumber(1, 60), 15)
    .option('--energy-prices <file>', 'day-ahead prices, for the plan cheapest')
    .option('--load <file>', 'household load, for flatten, follow-forecast and the area limit')
    .option('--households <n>', 'how many times the load file counts', decimalNumber(0.001, 1e7), 1)
    .option('--area-limit-kw <kw>', 'for fleet and households together', decimalNumber(0, 1e7))
    .option('--forecast-kw <kw>', 'for follow-forecast, where the load file has no forecast', decimalNumber(0, 1e7))
    .addOption(
      new Option('--fault <fault>', 'the chargers follow their plan and no setpoint').choices(['ignore-activation']),
    )
    .addOption(seedOption())
    .option('--compare', 'also run the other baseline, and every other plan that has its files')
    .option('--trace <file>', 'write every sample as CSV')
    .option('--report <file>', 'the HTML report', 'afrr-backtest.html')
    .option('--no-report', 'write none')
    .addOption(jsonOption());
  addFileOptions(command).action(backtest);
}

async function backtest(flags: BacktestFlags): Promise<void> {
  const { zone, report, trace } = flags;
  for (const path of [report, trace]) if (path) requireWritable(path, flags);
  const [signal = [], sessions = []] = [
    await loadRows(readSignal, flags.signal, flags),
    await loadRows(readSessions, flags.sessions, flags),
  ];
  const [prices, userPower] = [
    await loadRows(readPrices, flags.prices, flags),
    await loadRows(readUserPower, flags.userPower, flags),
  ];
  const areaData = await areaDataOf(flags);
  const lack = lackFor(flags.plan, areaData);
  if (lack !== null)
    throw new InputError(
      `the plan ${flags.plan} needs ${lack}: give ${flags.plan === 'cheapest' ? '--energy-prices' : '--forecast-kw, or --load with a forecast column'}`,
    );
  const { fromMs, untilMs } = spanOf(signal, RULEBOOKS[flags.rulebook]);
  if (!prices) say('No --prices: the earnings rest on invented ones.');
  else if (!prices.some(({ startMs }) => startMs + 900_000 > fromMs && startMs < untilMs))
    say('The prices do not cover the time of the signal, so nothing will be settled.');

  const input = {
    ...flags,
    signal,
    sessions,
    prices,
    userPower,
    area: areaData,
    meritOffsetW: Math.round(1e6 * flags.meritOffsetMw),
  };
  const runs: BacktestRun[] = [];
  for (const { plan, rulebook } of variantsOf(flags, areaData)) {
    runs.push(await runBacktest({ ...input, plan, rulebook }, progressBar(`${plan}, ${rulebook.baseline} baseline`)));
  }

  const [main, ...others] = runs.map(({ figures }) => figures);
  if (trace)
    writeTextFile(
      trace,
      `${csv([TRACE_COLUMNS, ...(runs[0]?.trace ?? []).map((row) => TRACE_COLUMNS.map((column) => row[column]))])}\n`,
    );
  if (report) writeTextFile(report, backtestReport(runs, { zone, sources: sourcesOf(flags) }));
  const result = { ...main, report: report || null, ...(flags.compare && { compared: others }) };
  printResult(flags.json, result, () =>
    [
      '',
      table(figureRows(runs.map(({ figures }) => figures))),
      ...(report ? ['', `The report is in ${report}.`] : []),
    ].join('\n'),
  );
}

/** Before the run, which may take minutes. */
function requireWritable(path: string, flags: BacktestFlags): void {
  const inputs = INPUT_FILES.flatMap((name) => flags[name] ?? []).filter((input) => existsSync(input));
  if (existsSync(path) && inputs.some((input) => realpathSync(input) === realpathSync(path)))
    throw new InputError(`${path} is one of the input files`);
  try {
    accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
  } catch (error) {
    throw fileError(path, error);
  }
}

async function areaDataOf(flags: BacktestFlags): Promise<AreaData> {
  const watts = (kw: number | undefined): number | null => (kw === undefined ? null : Math.round(1_000 * kw));
  const [load, energyPrices] = [
    await loadRows(readLoad, flags.load, flags),
    await loadRows(readEnergyPrices, flags.energyPrices, flags),
  ];
  return {
    limitW: watts(flags.areaLimitKw),
    forecastW: watts(flags.forecastKw),
    households: flags.households,
    zone: flags.zone,
    load,
    energyPrices,
  };
}

/** A comparison changes one thing at a time: the baseline, or the plan. */
function variantsOf(
  { plan, rulebook: name, compare }: BacktestFlags,
  area: AreaData,
): { plan: PlanName; rulebook: Rulebook }[] {
  const rulebook = RULEBOOKS[name];
  if (!compare) return [{ plan, rulebook }];
  const otherPlans = PLAN_NAMES.filter((other) => other !== plan).filter((other) => {
    const lack = lackFor(other, area);
    if (lack !== null) say(`Leaving out the plan ${other}: it needs ${lack}.`);
    return lack === null;
  });
  const otherBaseline = { ...rulebook, baseline: rulebook.baseline === 'frozen' ? 'forecast' : 'frozen' } as const;
  return [
    { plan, rulebook },
    { plan, rulebook: otherBaseline },
    ...otherPlans.map((other) => ({ plan: other, rulebook })),
  ];
}

function sourcesOf(flags: BacktestFlags): [string, string][] {
  const { sessionsPerDay, meritOffsetMw, meterIntervalS, seed, fault, prices } = flags;
  const label = (name: string): string => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return [
    ...INPUT_FILES.flatMap((name): [string, string][] => (flags[name] ? [[label(name), basename(flags[name])]] : [])),
    ...(prices ? [] : [['prices', 'invented'] as [string, string]]),
    ['sessions a day', String(sessionsPerDay)],
    ['place in the merit order', `after ${meritOffsetMw} MW`],
    ['meter interval', `${meterIntervalS} s`],
    ['fault', fault ?? 'none'],
    ['seed', String(seed)],
  ];
}
