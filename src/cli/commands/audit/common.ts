import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  EVIDENCE_LEVELS,
  type Evidence,
  type LedgerRecord,
  RECORD_KINDS,
  type RecordKind,
} from '../../../../chaincode/contract/records.js';
import { describe } from '../../../audit/describe.js';
import { ispAt, type Search } from '../../../audit/search.js';
import { exportSource } from '../../../audit/verify/export.js';
import { withReplayed } from '../../../audit/verify/verify-ledger.js';
import { withLedger } from '../../../deployment/party.js';
import type { LedgerReader } from '../../../ledger/ledger.js';
import { dateAndTime, timeOfDay } from '../../../report/format.js';
import { dirOption } from '../../options.js';
import { isoTime, timeIn, zoneOption } from '../../times.js';

export type Format = 'table' | 'json' | 'jsonl' | 'csv';

export interface AuditFlags {
  readonly dir: string;
  readonly file?: string;
  readonly zone: string;
  readonly format: Format;
}

export interface SearchFlags extends AuditFlags {
  readonly kind?: RecordKind[];
  readonly from?: string;
  readonly until?: string;
  readonly isp?: string;
  readonly party?: string;
  readonly evidence?: Evidence;
}

export const fileOption = (): Option =>
  new Option('--file <file>', 'an export, in place of a live ledger').conflicts('dir');

export function addFormatOptions(command: Command, formats: readonly Format[]): Command {
  return command
    .addOption(zoneOption())
    .addOption(new Option('--format <format>').choices(formats).default('table'))
    .addOption(new Option('--json', 'as JSON').implies({ format: formats.includes('json') ? 'json' : 'jsonl' }));
}

export function queryCommand(
  audit: Command,
  name: string,
  description: string,
  formats: readonly Format[] = ['table', 'json', 'csv'],
): Command {
  return addFormatOptions(
    audit.command(name).description(description).addOption(dirOption()).addOption(fileOption()),
    formats,
  );
}

export function addSearchOptions(command: Command): Command {
  return command
    .option('--from <time>', 'such as "2026-01-15 20:00"')
    .option('--until <time>', 'not including it')
    .addOption(new Option('--isp <time>', 'only the ISP that holds this time').conflicts(['from', 'until']))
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

export async function searchOf(
  ledger: LedgerReader,
  { kind, from, until, isp, party, evidence, zone }: SearchFlags,
): Promise<Search> {
  const timeOf = (text: string | undefined): number | undefined =>
    text === undefined ? undefined : timeIn(zone, text);
  const { fromMs, untilMs } =
    isp === undefined ? { fromMs: timeOf(from), untilMs: timeOf(until) } : await ispAt(ledger, timeIn(zone, isp));
  return { kinds: kind, fromMs, untilMs, party, evidence };
}

/** An export is verified first, and the answers come from its replay. */
export async function asAuditor(
  { dir, file }: Pick<AuditFlags, 'dir' | 'file'>,
  work: (ledger: LedgerReader) => Promise<void>,
): Promise<void> {
  return file === undefined ? withLedger(dir, 'auditor', work) : withReplayed(await exportSource(file), work);
}

export const RECORD_COLUMNS = ['time', 'kind', 'bsp', 'evidence', 'what', 'logs', 'json'];

export function recordCells(record: LedgerRecord, zone: string): string[] {
  const { atMs, kind, bsp, evidence, logs } = record;
  return [isoTime(atMs, zone), kind, bsp, evidence, describe(record, zone), logs.join(' '), JSON.stringify(record)];
}

/** With fixed widths, so that lines can be printed as they come. */
export function recordLine(record: LedgerRecord, zone: string): string {
  const { atMs, kind, bsp, evidence } = record;
  const time = dateAndTime(atMs, zone).replace(/\d\d:\d\d/, timeOfDay(atMs, zone));
  return [time, kind.padEnd(12), bsp.padEnd(6), evidence.padEnd(8), describe(record, zone).replaceAll('\n', ' ')].join(
    '  ',
  );
}
