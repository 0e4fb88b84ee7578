import { readFile } from 'node:fs/promises';
import { unzipSync, zipSync } from 'fflate';
import readWorkbook from 'read-excel-file/node';
import { InputError, messageOf } from '../../runtime/errors.js';
import type { Grid } from '../table/table.js';
import { listed, quoted } from '../values/text.js';
import { gridsIn, isFilled, type Row } from './row-grids.js';
import { checkSize } from './text-file.js';

const [MAX_WORKBOOK_MB, MAX_UNPACKED_MB] = [32, 200];
/** Rows times columns, since the library fills the gaps between cells. */
const MAX_CELLS = 10_000_000;
const MAX_SHEETS = 100;

export async function workbookGrids(path: string, sizeBytes: number, wanted: string | undefined): Promise<Grid[]> {
  checkSize(path, sizeBytes, MAX_WORKBOOK_MB, 'a workbook');
  const sheets = await sheetsOf(path, await readFile(path));
  const chosen = sheets.filter(({ name }) => wanted === undefined || name.toLowerCase() === wanted.toLowerCase());
  const names = sheets.map(({ name }) => name);
  if (chosen.length === 0)
    throw new InputError(`${path}: there is no sheet ${quoted(wanted ?? '')} among ${listed(names)}`);
  return chosen.flatMap(({ name, rows }) =>
    gridsIn(rows).map(
      (grid): Grid => ({
        ...grid,
        place: chosen.length > 1 ? `sheet ${quoted(name)}; --sheet takes another of ${listed(names)}` : undefined,
        read(_positions, visit): void {
          for (const row of rows.slice(grid.line)) if (isFilled(row)) visit(row.cells, row.line);
        },
      }),
    ),
  );
}

async function sheetsOf(path: string, bytes: Buffer): Promise<{ name: string; rows: Row[] }[]> {
  try {
    // Packed again, so that the library sees only what has been checked, and in a plain archive.
    const sheets = await readWorkbook(Buffer.from(zipSync(checkedParts(path, bytes), { level: 0 })));
    // An empty sheet has no data at all.
    return sheets.map(({ sheet, data = [] }) => ({
      name: sheet,
      rows: data.map((cells, index) => ({ line: index + 1, cells: cells.map(textOf) })),
    }));
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new InputError(`${path}: the Excel workbook cannot be read (${messageOf(error)}); save it again, or as CSV`, {
      cause: error,
    });
  }
}

function checkedParts(path: string, bytes: Buffer): Record<string, Uint8Array> {
  let unpackedBytes = 0;
  const parts = unzipSync(bytes, {
    filter({ name, originalSize, size }): boolean {
      if (!/^xl\/.*\.(xml|rels)$/.test(name)) return false;
      unpackedBytes += Math.max(size, originalSize);
      checkSize(path, unpackedBytes, MAX_UNPACKED_MB, 'an unpacked workbook');
      return true;
    },
  });
  if (!('xl/workbook.xml' in parts))
    throw new InputError(
      `${path}: the file is a zip archive and no .xlsx workbook; unpack it, or save it as .xlsx or CSV`,
    );
  const cellCounts = Object.values(parts)
    .map(cellsSpannedBy)
    .filter((count) => count > 0);
  if (cellCounts.length > MAX_SHEETS || cellCounts.reduce((sum, count) => sum + count, 0) > MAX_CELLS)
    throw new InputError(
      `${path}: the workbook is over the limit of ${MAX_CELLS.toLocaleString('en')} cells or ${MAX_SHEETS} sheets; save the sheet as CSV`,
    );
  return parts;
}

/** Up to the last row, and the last column that has a value. */
function cellsSpannedBy(part: Uint8Array): number {
  let [rows, columns] = [0, 1];
  const xml = Buffer.from(part.buffer, part.byteOffset, part.length).toString('latin1');
  for (const [, letters = '', row, end] of xml.matchAll(
    /\sr\s*=\s*["']([A-Z]*)([^"']{0,30})["'][^<>]{0,200}?(\/?)>/g,
  )) {
    rows = Math.max(rows, Number(row) || 0);
    if (end === '')
      columns = Math.max(
        columns,
        [...letters].reduce((number, letter) => 26 * number + letter.charCodeAt(0) - 64, 0),
      );
  }
  return rows * columns;
}

function textOf(value: unknown): string {
  if (value instanceof Date) return timeText(value);
  if (typeof value !== 'number') return String(value ?? '');
  // A fourth decimal tells that the point does not group thousands.
  return String(Number(value.toPrecision(15))).replace(/\.\d{3}$/, '$&0');
}

/** A sheet's times have no zone. They are fractions of a day, and so a little off; without a date they fall around 1900. */
function timeText(date: Date): string {
  const rounded = new Date(1_000 * Math.round(date.getTime() / 1_000));
  if (Number.isNaN(rounded.getTime())) return '#DATE';
  const [day = '', clock = ''] = rounded.toISOString().slice(0, -5).split('T');
  if (rounded.getUTCFullYear() < 1905) return clock;
  return clock === '00:00:00' ? day : `${day} ${clock}`;
}
