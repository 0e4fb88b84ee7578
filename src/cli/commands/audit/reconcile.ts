import { type Command, Option } from 'commander';
import { isUnattested, NOT_ATTESTED } from '../../../audit/attestation.js';
import type { Difference } from '../../../audit/compare-statement.js';
import { type Reconciliation, reconcile, type Sums } from '../../../audit/reconcile.js';
import { readStatement, type StatementRow } from '../../../datasets/index.js';
import { dateAndTime, euros, grouped } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { addFileOptions, type FileFlags, readOptionsOf } from '../../data-files.js';
import { decimalNumber } from '../../options.js';
import { EXIT, print, printJson, say, table } from '../../output.js';
import { isoTime } from '../../times.js';
import { asAuditor } from './as-auditor.js';
import { type AuditFlags, addPeriodOptions, addSourceOptions, type PeriodFlags, periodOf } from './flags.js';
import { isCsv, printCsv } from './print.js';

type Flags = AuditFlags &
  PeriodFlags &
  FileFlags & {
    readonly bsp?: string;
    readonly amountsTo: 'bsp' | 'tso';
    readonly toleranceKwh: number;
    readonly toleranceEur: number;
    readonly tolerancePct: number;
  };

const KIND_TEXTS: Readonly<Record<Difference['kind'], string>> = {
  'missing-in-ours': 'only in the statement',
  'missing-in-statement': 'only in ours',
  energy: 'energy differs',
  amount: 'amount differs',
  unsettled: 'ours has no price yet',
};
const CSV_COLUMNS = ['kind', 'direction', 'unit', 'ours', 'theirs', 'remark'] as const;

export function addReconcileCommand(audit: Command): void {
  const command = audit
    .command('reconcile')
    .description("set a TSO's own statement beside the ledger, and list the differences; exit 1 if there are any")
    .argument('<statement>', 'CSV, JSON, XML or .xlsx, with the energy of each ISP and direction, and any amounts')
    .option('--bsp <name>', 'needed when the ledger has several')
    .addOption(
      new Option('--amounts-to <party>', 'whom a positive amount in the statement is paid to')
        .choices(['bsp', 'tso'])
        .default('bsp'),
    )
    .option('--tolerance-kwh <kwh>', 'energies that differ by no more agree', decimalNumber(0, 1e6), 0.001)
    .option('--tolerance-eur <eur>', 'amounts that differ by no more agree', decimalNumber(0, 1e6), 0.01)
    .option('--tolerance-pct <percent>', 'so do figures within this share of ours', decimalNumber(0, 100), 0);
  addSourceOptions(command)
    .addOption(new Option('--format <format>').choices(['table', 'json', 'csv', 'excel']).default('table'))
    .addOption(new Option('--json', 'print the result as JSON').implies({ format: 'json' }));
  addFileOptions(addPeriodOptions(command)).action(run);
}

async function run(path: string, flags: Flags): Promise<void> {
  const { format, zone, bsp, amountsTo } = flags;
  const period = periodOf(flags);
  const rows = await wholeStatement(path, flags);
  const tolerances = {
    energyWh: Math.round(flags.toleranceKwh * 1_000),
    amountCents: Math.round(flags.toleranceEur * 100),
    shareBp: Math.round(flags.tolerancePct * 100),
  };
  const { timeMarks = 'start' } = readOptionsOf('statement', flags);
  await asAuditor(flags, async (ledger, verifiedHead) => {
    const result = await reconcile(ledger, rows, { ...period, bsp, amountsTo, timeMarks, tolerances });
    if (!result.ok) process.exitCode = EXIT.atFault;
    if (format === 'json') return printJson({ ...result, verifiedHead });
    if (!isCsv(format)) return print(resultText(result, zone));
    const cells = result.differences.map((difference) => [
      isoTime(difference.startMs, zone),
      ...CSV_COLUMNS.map((column) => difference[column]),
      !isUnattested(result),
    ]);
    printCsv(format, ['start', ...CSV_COLUMNS, 'isTsoAttested'], cells);
    for (const line of capacityLines(result)) say(line);
  });
}

/** A row that was skipped would pass for one that the TSO left out, or hide one that it added. */
async function wholeStatement(path: string, flags: Flags): Promise<StatementRow[]> {
  const { rows, notes, skipped, skippedCount } = await readStatement(path, readOptionsOf('statement', flags));
  if (skippedCount > 0) {
    const lines = skipped.map(({ line, reason }) => `line ${line}: ${reason}`);
    throw new InputError([`${path}: ${skippedCount} of its rows cannot be read:`, ...lines].join('\n  - '));
  }
  say([`${path}: ${rows.length} ISPs read`, ...notes].join('\n  '));
  return rows;
}

const shown = (value: number | null, unit: Difference['unit']): string =>
  value === null ? '-' : unit === 'Wh' ? `${grouped(value / 1_000, 3)} kWh` : `${grouped(value / 100, 2)} EUR`;

function capacityLines({ capacity }: Reconciliation): string[] {
  if (capacity === undefined) return [];
  return [
    `The ledger also has ${euros(capacity.amountCents)} of capacity fees in this period. They were not compared.`,
  ];
}

function resultText(result: Reconciliation, zone: string): string {
  const { bsp, fromMs, untilMs, ours, theirs, differences } = result;
  const rows = differences.map(({ startMs, kind, direction, unit, ours: our, theirs: their }) => [
    dateAndTime(startMs, zone),
    direction ?? 'both',
    KIND_TEXTS[kind],
    ...[our, their, kind === 'unsettled' ? null : (their ?? 0) - (our ?? 0)].map((value) => shown(value, unit)),
  ]);
  const lines = table([['ISP', 'direction', '', 'ours', 'statement', 'difference'], ...rows], 3)
    .split('\n')
    .map((line, i) => `${line}  ${differences[i - 1]?.remark ?? ''}`.trimEnd());
  const sums = (side: string, { isps, upWh, downWh, amountCents }: Sums): string[] => [
    side,
    String(isps),
    shown(upWh, 'Wh'),
    shown(downWh, 'Wh'),
    shown(amountCents, 'cents'),
  ];
  const count = `${differences.length || 'no'} difference${differences.length === 1 ? '' : 's'}`;
  return [
    ...(differences.length > 0 ? [...lines, ''] : []),
    table([['', 'ISPs', 'up', 'down', 'to the BSP'], sums('Ours', ours), sums('Statement', theirs)]),
    '',
    `${bsp}, ${dateAndTime(fromMs, zone)} to ${dateAndTime(untilMs, zone)}: ${count}.`,
    ...(theirs.amountCents === null ? ['The statement has no amounts, so only energy was compared.'] : []),
    ...capacityLines(result),
    ...(isUnattested(result) ? [`Ours: ${NOT_ATTESTED}`] : []),
  ].join('\n');
}
