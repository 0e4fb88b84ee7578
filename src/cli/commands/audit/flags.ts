import { type Command, InvalidArgumentError, Option } from 'commander';
import {
  EVIDENCE_LEVELS,
  type Evidence,
  RECORD_KINDS,
  type RecordKind,
} from '../../../../chaincode/contract/core/records.js';
import { ispAt, requireParty, type Search } from '../../../audit/search.js';
import type { LedgerReader } from '../../../ledger/ledger.js';
import { dateAndTime } from '../../../report/format.js';
import { InputError } from '../../../runtime/errors.js';
import { dirOption } from '../../options.js';
import { dayOrMonth, timeIn, zoneOption } from '../../times.js';

export type Format = 'table' | 'json' | 'jsonl' | 'csv' | 'excel';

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

export const activatedBspOption = (): Option => new Option('--bsp <name>', 'needed when several were activated');

export const stateOption = (): Option =>
  new Option('--state <file>', 'keeps what the check works out, so that the next one goes on from there');

/** Which ledger answers, and whether it is checked first. */
export function addSourceOptions(command: Command): Command {
  return command
    .addOption(dirOption())
    .addOption(fileOption())
    .option('--verify', 'check and replay the ledger first, and answer from that')
    .addOption(stateOption().implies({ verify: true }));
}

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
  return addFormatOptions(addSourceOptions(audit.command(name).description(description)), formats);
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
