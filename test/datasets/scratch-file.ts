import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import writeWorkbook from 'write-excel-file/node';
import { InputError } from '../../src/runtime/errors.js';

export const scratchFolder = mkdtempSync(join(tmpdir(), 'afrr-datasets-'));
afterAll(() => rmSync(scratchFolder, { recursive: true }));

let fileCount = 0;

export function fileWith(content: string | Buffer) {
  fileCount += 1;
  const path = join(scratchFolder, `${fileCount}.csv`);
  writeFileSync(path, content);
  return path;
}

export const fileOf = (...lines: string[]) => fileWith(`${lines.join('\n')}\n`);

/** The message of the InputError that a read must end in. */
export async function refusal(reading: Promise<unknown>) {
  const outcome = await reading.catch((error) => error);
  if (outcome instanceof InputError) return outcome.message;
  throw new Error('expected an InputError', { cause: outcome });
}

/** Sheets by name. A Date becomes a cell with a date format, as a spreadsheet stores it. */
export async function workbookOf(sheets: Record<string, unknown[][]>) {
  const cell = (value) => (value instanceof Date ? { value, format: 'dd/mm/yyyy hh:mm' } : value === '' ? null : value);
  const all = Object.entries(sheets).map(([sheet, rows]) => ({ sheet, data: rows.map((row) => row.map(cell)) }));
  return fileWith(await writeWorkbook(all).toBuffer());
}
