import { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { CsvError, type Options, parse } from 'csv-parse';
import { parse as parseText } from 'csv-parse/sync';
import { InputError } from '../../runtime/errors.js';
import type { SkipLog } from '../table/skip-log.js';
import type { Grid } from '../table/table.js';
import { gridsIn, MAX_HEADER_ROW, type Row } from './row-grids.js';
import { type TextFile, textPieces } from './text-file.js';

const SEPARATORS = [',', ';', '\t', '|'];
const CODE_FENCE = '```';
const MAX_ROW_BYTES = 1_000_000;

interface CsvHeader {
  line: number;
  separator: string;
}

/** The first rows under each separator: the right one is the one that reveals the columns. The rest is streamed. */
export function csvGrids(file: TextFile, skips: SkipLog): Grid[] {
  const grids = SEPARATORS.flatMap((separator) =>
    gridsIn(firstRows(file.head, separator)).map(
      (grid): Grid => ({
        ...grid,
        // Where commas separate the cells, points do not group thousands.
        usualDecimalMark: separator === ',' ? '.' : undefined,
        read: (positions, visit) =>
          forEachRecord(file, { ...grid, separator }, linedUp(grid.headers.length, positions, skips, visit)),
      }),
    ),
  );
  return grids.sort((a, b) => a.line - b.line);
}

function firstRows(head: string, separator: string): Row[] {
  const options = { ...csvOptions(separator), to: 2 * MAX_HEADER_ROW, skip_records_with_error: true };
  let nextLine = 1;
  return parseText(head, options).map((record: string[]) => {
    const line = nextLine;
    nextLine += linesIn(record);
    return { line, cells: record.map(trimCell) };
  });
}

type Visit = (record: string[], line: number) => void;

/** Passes on the rows whose cells line up with the header. */
function linedUp(headerWidth: number, positions: readonly number[], skips: SkipLog, visit: Visit): Visit {
  const minWidth = Math.max(0, ...positions) + 1;
  let [maxWidth, isFirst] = [headerWidth, true];
  return (record, line) => {
    if (record.every((cell) => cell === '' || cell === CODE_FENCE)) return;
    const filledWidth = record.findLastIndex((cell) => cell !== '') + 1;
    // Some exports end each row, but not the header, with a separator; the first row shows it.
    if (isFirst && filledWidth <= headerWidth) maxWidth = Math.max(maxWidth, record.length);
    if (record.length < minWidth || record.length > maxWidth || filledWidth > headerWidth) {
      skips.add(line, `the header has ${headerWidth} cells and this row ${record.length}`);
      return;
    }
    isFirst = false;
    visit(record, line);
  };
}

async function forEachRecord(file: TextFile, header: CsvHeader, visit: Visit): Promise<void> {
  let line = header.line;
  const sink = new Writable({
    objectMode: true,
    write(record: string[], _encoding, done): void {
      try {
        if (line > header.line) visit(record.map(trimCell), line);
      } catch (error) {
        done(error as Error);
        return;
      }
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
