import { Argument, type Command } from 'commander';
import { FILE_KINDS, type FileKind } from '../../datasets/dataset.js';
import { type Summary, summaryOf } from '../../datasets/summary.js';
import { dateAndTime, grouped } from '../../report/format.js';
import { addFileOptions, type FileFlags, readOptionsOf } from '../data-files.js';
import { jsonOption } from '../options.js';
import { printResult, table } from '../output.js';

/** By the end of a figure's name. */
const SHOWN_UNITS = [
  ['CentsPerMWh', 'EUR/MWh', 100],
  ['centsPerMWh', 'EUR/MWh', 100],
  ['Cents', 'EUR', 100],
  ['Wh', 'kWh', 1_000],
  ['W', 'kW', 1_000],
  ['Ms', 'hours', 3_600_000],
] as const;

export function addDataCommands(program: Command): void {
  const check = program
    .command('data')
    .description('look at the files that you bring')
    .command('check')
    .description('show how a file is read: its columns, units, zone, span and sums, and what was skipped')
    .addArgument(new Argument('<kind>', 'what the file holds').choices(FILE_KINDS))
    .argument('<file>', 'CSV, JSON, XML or .xlsx')
    .addOption(jsonOption());
  addFileOptions(check).action(async (kind: FileKind, file: string, flags: FileFlags & { json?: boolean }) => {
    const summary = await summaryOf(kind, file, readOptionsOf(kind, flags));
    printResult(flags.json, { kind, file, ...summary }, () => summaryText(kind, file, summary, flags.zone));
  });
}

function summaryText(kind: FileKind, file: string, summary: Summary, zone: string): string {
  const { rows, homes, firstMs, lastMs, stepMs, gaps, notes, skipped, skippedCount } = summary;
  const step =
    stepMs === null
      ? ''
      : `, a row every ${stepMs < 60_000 ? `${stepMs / 1_000} s` : `${stepMs / 60_000} min`}, with ${gaps} ${gaps === 1 ? 'gap' : 'gaps'}`;
  const ofHomes = homes === undefined ? '' : ` of ${grouped(homes, 0)} ${homes === 1 ? 'home' : 'homes'}`;
  const figures = figureRows(kind, summary);
  return [
    `${file}: ${grouped(rows, 0)} ${rows === 1 ? 'row' : 'rows'}${ofHomes} read, ${grouped(skippedCount, 0)} skipped`,
    ...(firstMs === null || lastMs === null
      ? []
      : [`The rows start from ${dateAndTime(firstMs, zone)} to ${dateAndTime(lastMs, zone)}${step}.`]),
    '',
    'How it was read:',
    ...notes.map((note) => `  ${note}`),
    ...(figures.length > 0 ? ['', table([['', 'values', 'least', 'mean', 'most', 'sum'], ...figures])] : []),
    ...(skipped.length > 0
      ? ['', skippedCount > skipped.length ? `The first ${skipped.length} that were skipped:` : 'Skipped:']
      : []),
    ...skipped.map(({ line, reason }) => `  line ${line}: ${reason}`),
  ].join('\n');
}

function figureRows(kind: FileKind, { ranges, sums, energiesWh }: Summary): string[][] {
  return Object.entries(ranges).map(([name, { count, least, most }]) => {
    const [suffix, unit, divisor] = SHOWN_UNITS.find(([end]) => name.endsWith(end)) ?? ['', '', 1];
    const sum = sums[name] ?? 0;
    const label = `${name.slice(0, -suffix.length).replace(/[A-Z]/, (letter) => ` ${letter.toLowerCase()}`) || 'price'}, ${kind === 'capacity-prices' ? 'EUR/MW/h' : unit}`;
    const shown = (value: number): string => grouped(value / divisor, 2);
    // Neither powers nor prices add up to anything that a person knows.
    const plainSum = ['kWh', 'hours', 'EUR'].includes(unit) ? shown(sum) : '';
    const total = energiesWh[name] === undefined ? plainSum : `${shown(energiesWh[name])} kWh`;
    return [label, grouped(count, 0), ...[least, sum / count, most].map(shown), total];
  });
}
