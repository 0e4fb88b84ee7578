import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  EVIDENCE_LEVELS,
  type Evidence,
  type LedgerRecord,
  RECORD_KINDS,
  type RecordKind,
} from '../../../../chaincode/contract/core/records.js';
import { recordText } from '../../../audit/attestation.js';
import { ispAt, requireParty, type Search } from '../../../audit/search.js';
import { exportSource } from '../../../audit/verify/export.js';
import type { Source } from '../../../audit/verify/source.js';
import { type AuditResult, withReplayed } from '../../../audit/verify/verify-ledger.js';
import { openSource, withLedger } from '../../../deployment/party.js';
import type { LedgerHost, LedgerReader } from '../../../ledger/ledger.js';
import { type CsvRows, csv } from '../../../report/csv.js';
import { dateAndTime, timeOfDay } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { dirOption } from '../../options.js';
import { print, say } from '../../output.js';
import { dayOrMonth, isoTime, timeIn, zoneOption } from '../../times.js';

export type Format = 'table' | 'json' | 'jsonl' | 'csv' | 'excel';

export const isCsv = (format: Format): boolean => format === 'csv' || format === 'excel';

/** Where the decimal mark is a comma, Excel wants semicolons; and it takes a file for UTF-8 only by its first character. */
export function printCsv(format: Format, header: readonly string[] | null, rows: CsvRows): void {
  const isExcel = format === 'excel';
  print((isExcel && header ? '\uFEFF' : '') + csv(header ? [header, ...rows] : rows, isExcel ? ';' : ','));
}

export interface AuditFlags {
  readonly dir: string;
  readonly file?: string;
  readonly verify?: boolean;
  readonly state?: string;
  readonly zone: string;
  readonly format: Format;
}

export interface PeriodFlags extends Pick<AuditFlags, 'zone'> {
  readonly from?: string;
  readonly until?: string;
  readonly period?: string;
}

export interface SearchFlags extends AuditFlags, PeriodFlags {
  readonly kind?: RecordKind[];
  readonly isp?: string;
  readonly party?: string;
  readonly evidence?: Evidence;
}

export const fileOption = (): Option =>
  new Option('--file <file>', 'read an export in place of a live ledger').conflicts('dir');

export const stateOption = (): Option =>
  new Option('--state <file>', 'keeps what the check works out, so that the next one goes on from there');

export function addFormatOptions(command: Command, formats: readonly Format[]): Command {
  return command
    .addOption(zoneOption())
    .addOption(
      new Option('--format <format>', 'excel is csv with semicolons and a byte-order mark')
        .choices([...formats, 'excel'])
        .default('table'),
    )
    .addOption(
      new Option('--json', 'print the result as JSON').implies({ format: formats.includes('json') ? 'json' : 'jsonl' }),
    );
}

export function queryCommand(
  audit: Command,
  name: string,
  description: string,
  formats: readonly Format[] = ['table', 'json', 'csv'],
): Command {
  return addFormatOptions(
    audit
      .command(name)
      .description(description)
      .addOption(dirOption())
      .addOption(fileOption())
      .option('--verify', 'check and replay the ledger first, and answer from that')
      .addOption(stateOption().implies({ verify: true })),
    formats,
  );
}

export function addPeriodOptions(command: Command): Command {
  return command
    .option('--from <time>', 'the first time to show, such as "2026-01-15 20:00", 2026-01 or yesterday')
    .option('--until <time>', 'not including it')
    .addOption(
      new Option('--period <period>', 'a day or a month, such as 2026-01, today or last-month').conflicts([
        'from',
        'until',
      ]),
    );
}

export function addSearchOptions(command: Command): Command {
  return addPeriodOptions(command)
    .addOption(new Option('--isp <time>', 'only the ISP that holds this time').conflicts(['from', 'until', 'period']))
    .option('--party <name>', 'the BSP concerned, or a party that logged or witnessed the record')
    .addOption(new Option('--evidence <level>').choices(EVIDENCE_LEVELS));
}

export const kindOption = (): Option =>
  new Option('--kind <kinds>', `one or more of ${RECORD_KINDS.join(', ')}`).argParser(
    (text, earlier: RecordKind[] = []) => [
      ...earlier,
      ...text.split(',').map((name) => {
        const kind = RECORD_KINDS.find((known) => known.toLowerCase() === name.trim().toLowerCase());
        if (kind === undefined) throw new InvalidArgumentError(`The kinds are ${RECORD_KINDS.join(', ')}.`);
        return kind;
      }),
    ],
  );

export function periodOf({ from, until, period, zone }: PeriodFlags): Pick<Search, 'fromMs' | 'untilMs'> {
  if (period !== undefined) return dayOrMonth(zone, period);
  const [fromMs, untilMs] = [from, until].map((text) => (text === undefined ? undefined : timeIn(zone, text)));
  if (fromMs !== undefined && untilMs !== undefined && untilMs <= fromMs)
    throw new InputError(
      `--until, ${dateAndTime(untilMs, zone)}, must come after --from, ${dateAndTime(fromMs, zone)}`,
    );
  return { fromMs, untilMs };
}

export async function searchOf(ledger: LedgerReader, flags: SearchFlags): Promise<Search> {
  const { kind, isp, party, evidence, zone } = flags;
  const { fromMs, untilMs } = isp === undefined ? periodOf(flags) : await ispAt(ledger, timeIn(zone, isp));
  await requireParty(ledger, party);
  return { kinds: kind, fromMs, untilMs, party, evidence };
}

export type AuditedLedger = LedgerReader & Pick<LedgerHost, 'evaluate'>;

type Place = Pick<AuditFlags, 'dir' | 'file'>;

export const sourceOf = ({ dir, file }: Place): Promise<Source> =>
  file === undefined ? openSource(dir, 'auditor') : exportSource(file);

/** An export is always verified first, and the answers come from its replay. `head` is null for answers that are not. */
export async function asAuditor(
  flags: Place & Pick<AuditFlags, 'verify' | 'state'>,
  work: (ledger: AuditedLedger, head: string | null) => Promise<void>,
): Promise<void> {
  if (flags.file === undefined && !flags.verify) {
    await withLedger(flags.dir, 'auditor', (ledger) => work(ledger, null));
    return say(
      'Unchecked: this is what the ledger has stored. With --verify it comes from a replay of the signed entries.',
    );
  }
  const answer = async (ledger: AuditedLedger, { head }: AuditResult): Promise<void> => {
    await work(ledger, head);
    say(`Verified up to the head ${head}.`);
  };
  return withReplayed(await sourceOf(flags), answer, { statePath: flags.state });
}

export const RECORD_COLUMNS = ['time', 'kind', 'bsp', 'evidence', 'what', 'logs', 'json'];

export function recordCells(record: LedgerRecord, zone: string): string[] {
  const { atMs, kind, bsp, evidence, logs } = record;
  return [isoTime(atMs, zone), kind, bsp, evidence, recordText(record, zone), logs.join(' '), JSON.stringify(record)];
}

/** With fixed widths, so that lines can be printed as they come. */
export function recordLine(record: LedgerRecord, zone: string): string {
  const { atMs, kind, bsp, evidence } = record;
  const time = dateAndTime(atMs, zone).replace(/\d\d:\d\d/, timeOfDay(atMs, zone));
  return [
    time,
    kind.padEnd(12),
    bsp.padEnd(6),
    evidence.padEnd(8),
    recordText(record, zone).replaceAll('\n', ' '),
  ].join('  ');
}
