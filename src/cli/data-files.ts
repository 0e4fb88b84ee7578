import { type Command, InvalidArgumentError } from 'commander';
import {
  DATE_ORDERS,
  DECIMAL_MARKS,
  ENERGY_FORMS,
  FILE_KINDS,
  type FileKind,
  TIME_MARKS,
} from '../datasets/dataset.js';
import type { Dataset, FileOptions, ReadOptions } from '../datasets/index.js';
import { DEFAULT_ZONE } from '../datasets/options.js';
import { InputError } from '../runtime/errors.js';
import { assignment } from './options.js';
import { say } from './output.js';
import { zoneName } from './times.js';

const SKIPS_SHOWN = 3;

export interface FileFlags {
  /** Of the command as a whole, and of the files that tell none. */
  readonly zone: string;
  /** What was said of one kind of file, and of all. */
  readonly files: Partial<Record<FileKind | 'all', FileOptions>>;
  readonly column?: Record<string, string[]>;
  readonly unit?: Record<string, string>;
}

function oneOf<Choice extends string>(choices: readonly Choice[]): (text: string) => Choice {
  return (text) => {
    const choice = choices.find((one) => one === text);
    if (choice === undefined) throw new InvalidArgumentError(`Give ${choices.map((one) => `"${one}"`).join(' or ')}.`);
    return choice;
  };
}

/** `sessions=Europe/London` is for one file, and a bare value for all. */
function scopeOf(text: string): [FileKind | 'all', string] {
  const kind = FILE_KINDS.find((one) => text.startsWith(`${one}=`));
  return kind ? [kind, text.slice(kind.length + 1)] : ['all', text];
}

export function addFileOptions(command: Command): Command {
  const files: FileFlags['files'] = {};
  const perFile =
    (optionsOf: (text: string, earlier: FileOptions) => FileOptions) =>
    (text: string): string => {
      const [scope, value] = scopeOf(text);
      files[scope] = { ...files[scope], ...optionsOf(value, files[scope] ?? {}) };
      return text;
    };
  const zone = (text: string, earlier: string): string => {
    if (scopeOf(text)[0] === 'all') return zoneName(text);
    perFile((name) => ({ zone: zoneName(name) }))(text);
    return earlier;
  };
  const columns = (text: string, earlier: Record<string, string[]> = {}): Record<string, string[]> => {
    const [[field, header] = ['', '']] = Object.entries(assignment(text));
    return { ...earlier, [field]: [...(Object.hasOwn(earlier, field) ? (earlier[field] ?? []) : []), header] };
  };
  return command
    .setOptionValue('files', files)
    .optionsGroup(
      'Reading files (put KIND= before a value to say it of one file, as in --zone sessions=Europe/London):',
    )
    .option('--zone <zone>', 'the time zone of times that have no offset', zone, DEFAULT_ZONE)
    .option(
      '--date-order <order>',
      'dmy if 01/02/2025 is in February, mdy if it is in January, ymd for a year of two digits that comes first',
      perFile((text) => ({ dateOrder: oneOf(DATE_ORDERS)(text) })),
    )
    .option(
      '--decimal-mark <mark>',
      'the mark before decimals, "." or ",", for numbers such as 1.234',
      perFile((text) => ({ decimalMark: oneOf(DECIMAL_MARKS)(text) })),
    )
    .option(
      '--encoding <name>',
      'the code page of a file that is not Unicode',
      perFile((encoding) => ({ encoding })),
    )
    .option(
      '--sheet <name>',
      'the sheet to read from a workbook',
      perFile((sheet) => ({ sheet })),
    )
    .option(
      '--where <header=value>',
      'read only the rows that have this value, such as PriceArea=DK1',
      perFile((text, { where }) => ({ where: assignment(text, where) })),
    )
    .option(
      '--energy-as <form>',
      'whether a file of load or homes has the energy of each "interval" or running "readings"',
      perFile((text) => ({ energyAs: oneOf(ENERGY_FORMS)(text) })),
    )
    .option(
      '--time-marks <end>',
      'whether a time is the "start" or the "end" of its interval',
      perFile((text) => ({ timeMarks: oneOf(TIME_MARKS)(text) })),
    )
    .option(
      '--column <field=header>',
      'say which column holds a field; repeat it to add tariffs up, or leave the header empty to use none',
      columns,
    )
    .option('--unit <field=unit>', "say in which unit a field's column is", assignment);
}

export function readOptionsOf(kind: FileKind, { zone, files, column, unit }: FileFlags): ReadOptions {
  return { ...files.all, ...files[kind], defaultZone: zone, columns: column, units: unit };
}

export type Read<Row> = (path: string, options: ReadOptions) => Promise<Dataset<Row>>;
type Wanted<Row> = readonly [kind: FileKind, read: Read<Row>, path: string | undefined];

/** Reads the files that were given, and says what was made of each. What any of them leaves open comes in one error. */
export async function loadFiles<const Rows extends readonly unknown[]>(
  wanted: { readonly [Index in keyof Rows]: Wanted<Rows[Index]> },
  flags: FileFlags,
): Promise<{ [Index in keyof Rows]: Rows[Index][] | undefined }> {
  const isOneOfSeveral = wanted.filter(([, , path]) => path !== undefined).length > 1;
  const [results, faults]: [unknown[], Set<string>] = [[], new Set()];
  for (const [kind, read, path] of wanted) {
    try {
      const dataset =
        path === undefined ? undefined : await read(path, { ...readOptionsOf(kind, flags), isOneOfSeveral });
      results.push(dataset?.rows);
      if (dataset === undefined) continue;
      say(`${path}: ${dataset.rows.length} rows read, ${dataset.skippedCount} skipped`);
      for (const note of dataset.notes) say(`  ${note}`);
      for (const { line, reason } of dataset.skipped.slice(0, SKIPS_SHOWN)) say(`  line ${line} skipped: ${reason}`);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      faults.add(error.message);
    }
  }
  if (faults.size > 0) throw new InputError([...faults].join('\n'));
  return results as { [Index in keyof Rows]: Rows[Index][] | undefined };
}
