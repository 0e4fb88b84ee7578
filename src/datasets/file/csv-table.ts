import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseText } from 'csv-parse/sync';
import { InputError } from '../../runtime/errors.js';
import type { Settings } from '../options.js';
import type { Layout } from '../table/layout.js';
import { type HeaderCandidate, matchColumns } from '../table/match-columns.js';
import type { SkipLog } from '../table/skip-log.js';
import type { Table } from '../table/table.js';
import { takeUnitsRow } from '../table/units-row.js';
import { type TextFile, textPieces } from './text-file.js';

const SEPARATORS = [',', ';', '\t', '|'];
const MAX_HEADER_LINE = 50;
const CODE_FENCE = '```';
const MAX_ROW_BYTES = 1_000_000;

interface CsvHeader extends HeaderCandidate {
  separator: string;
}

/** Streams the file and keeps only the columns in use. */
export async function readCsvTable(file: TextFile, layout: Layout, settings: Settings, skips: SkipLog): Promise<Table> {
  const { candidate: header, matches } = matchColumns(file.path, headerCandidates(file.head), layout, settings);
  const table: Table = {
    path: file.path,
    columns: matches.map((match) => ({ ...match, cells: [] })),
    lines: [],
    // Where commas separate the cells, points do not group thousands.
    usualDecimalMark: header.separator === ',' ? '.' : undefined,
  };
  const minWidth = Math.max(...matches.map((match) => match.position)) + 1;
  let maxWidth = header.headers.length;
  await forEachRecord(file, header, (record, line) => {
    if (record.every((cell) => cell === '' || cell === CODE_FENCE)) return;
    const filledWidth = record.findLastIndex((cell) => cell !== '') + 1;
    // Some exports end each row, but not the header, with a separator; the first row shows it.
    if (table.lines.length === 0 && filledWidth <= header.headers.length) maxWidth = Math.max(maxWidth, record.length);
    if (record.length < minWidth || record.length > maxWidth || filledWidth > header.headers.length) {
      skips.add(line, `the header has ${header.headers.length} cells and this row ${record.length}`);
      return;
    }
    table.lines.push(line);
    for (const column of table.columns) column.cells.push(record[column.position] ?? '');
  });
  takeUnitsRow(table);
  return table;
}

/** The first rows under each separator: the right one is the one that reveals the columns. */
function headerCandidates(head: string): CsvHeader[] {
  const candidates = SEPARATORS.flatMap((separator) => {
    const options = { ...csvOptions(separator), to: MAX_HEADER_LINE, skip_records_with_error: true };
    let nextLine = 1;
    return parseText(head, options).map((record: string[]) => {
      const line = nextLine;
      nextLine += linesIn(record);
      return { line, separator, headers: record.map(trimCell) };
    });
  });
  return candidates.filter(({ headers }) => isMostlyWords(headers)).sort((a, b) => a.line - b.line);
}

/** Keeps rows of data from being taken for the header, as a blank cell is a possible name. */
function isMostlyWords(cells: readonly string[]): boolean {
  const filled = cells.filter((cell) => cell !== '');
  return filled.filter((cell) => /^[-+.,]*\d/.test(cell)).length < filled.length / 2;
}

async function forEachRecord(
  file: TextFile,
  header: CsvHeader,
  visit: (record: string[], line: number) => void,
): Promise<void> {
  let line = header.line;
  const sink = new Writable({
    objectMode: true,
    write(record: string[], _encoding, done): void {
      if (line > header.line) visit(record.map(trimCell), line);
      line += linesIn(record);
      done();
    },
  });
  try {
    await pipeline(textPieces(file), parse({ ...csvOptions(header.separator), from_line: header.line }), sink);
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw new InputError(`${file.path}, line ${line}: a quote is not closed, or the row is over 1 MB`, {
      cause: error,
    });
  }
}

function csvOptions(separator: string): Options {
  return {
    delimiter: separator,
    record_delimiter: '\n',
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
    max_record_size: MAX_ROW_BYTES,
  };
}

/** The parser leaves the quotes on when a space follows them; its own `rtrim` would refuse `"Big" charger`. */
function trimCell(cell: string): string {
  const trimmed = cell.trim();
  return trimmed !== cell && /^".*"$/.test(trimmed) ? trimmed.slice(1, -1).trim() : trimmed;
}

/** Counted here because the parser's `info` option builds an object for each row. */
function linesIn(record: readonly string[]): number {
  return record.reduce((count, cell) => (cell.includes('\n') ? count + cell.split('\n').length - 1 : count), 1);
}
