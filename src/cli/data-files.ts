import { type Command, InvalidArgumentError, Option } from 'commander';
import { IANAZone } from 'luxon';
import type { Dataset, ReadOptions } from '../datasets/index.js';
import { assignment } from './options.js';
import { say } from './output.js';

const SKIPS_SHOWN = 3;

export interface FileOptions extends Pick<ReadOptions, 'dateOrder' | 'decimalMark' | 'encoding'> {
  readonly zone: string;
  readonly column?: Record<string, string>;
  readonly unit?: Record<string, string>;
}

function zoneName(text: string): string {
  if (!IANAZone.isValidZone(text))
    throw new InvalidArgumentError('Give an IANA time zone, such as Europe/Oslo or UTC.');
  return text;
}

export function addFileOptions(command: Command): Command {
  return command
    .optionsGroup('Reading files:')
    .option('--zone <zone>', 'of times that have no offset', zoneName, 'Europe/Amsterdam')
    .addOption(new Option('--date-order <order>', 'for dates such as 01/02/2025').choices(['dmy', 'mdy']))
    .addOption(new Option('--decimal-mark <mark>', 'for numbers such as 1.234').choices(['.', ',']))
    .option('--encoding <name>', 'of a file that is not Unicode')
    .option('--column <field=header>', 'names a column; may be repeated', assignment)
    .option('--unit <field=unit>', "names a column's unit; may be repeated", assignment);
}

export function readOptionsOf({ zone, dateOrder, decimalMark, encoding, column, unit }: FileOptions): ReadOptions {
  return { zone, dateOrder, decimalMark, encoding, columns: column, units: unit };
}

/** Reads a user's file, if one was given, and says what was made of it. */
export async function loadRows<Row>(
  read: (path: string, options: ReadOptions) => Promise<Dataset<Row>>,
  path: string | undefined,
  options: FileOptions,
): Promise<Row[] | undefined> {
  if (path === undefined) return undefined;
  const dataset = await read(path, readOptionsOf(options));
  say(`${path}: ${dataset.rows.length} rows read, ${dataset.skippedCount} skipped`);
  for (const note of dataset.notes) say(`  ${note}`);
  for (const { line, reason } of dataset.skipped.slice(0, SKIPS_SHOWN)) say(`  line ${line} skipped: ${reason}`);
  return dataset.rows;
}
