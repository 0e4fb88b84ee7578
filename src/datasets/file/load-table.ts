import { codeOf, InputError, messageOf } from '../../runtime/errors.js';
import type { Settings } from '../options.js';
import type { Layout } from '../table/layout.js';
import type { SkipLog } from '../table/skip-log.js';
import type { Table } from '../table/table.js';
import { readCsvTable } from './csv-table.js';
import { documentTable } from './document-table.js';
import { jsonRecords } from './json-records.js';
import { checkSize, openTextFile, type TextFile, textPieces } from './text-file.js';
import { xmlRecords } from './xml-records.js';

/** JSON and XML are parsed whole. */
const MAX_DOCUMENT_MB = 32;
/** A comment or a code fence in front makes it faulty JSON or XML, not CSV. */
const DOCUMENT_START = /^\s*(?:(?:\/\/|```).*\s*)?(<[?!\w]|\{|\[\s*[[{\]])/;
const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'there is no such file',
  ENOTDIR: 'there is no such file',
  EACCES: 'no permission to read the file',
};

/** The format is told from the content, never from the name of the file. */
export async function loadTable(path: string, layout: Layout, settings: Settings, skips: SkipLog): Promise<Table> {
  try {
    const file = await openTextFile(path, settings.encoding);
    const table = await readTable(file, layout, settings, skips);
    return { ...table, assumedEncoding: file.isEncodingAssumed ? file.encoding : undefined };
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new InputError(`${path}: ${FILE_PROBLEMS[codeOf(error) ?? ''] ?? messageOf(error)}`, { cause: error });
  }
}

async function readTable(file: TextFile, layout: Layout, settings: Settings, skips: SkipLog): Promise<Table> {
  const start = DOCUMENT_START.exec(file.head)?.[1];
  if (start === undefined) return readCsvTable(file, layout, settings, skips);

  checkSize(file.path, file.sizeBytes, MAX_DOCUMENT_MB, 'JSON and XML');
  let text = '';
  for await (const piece of textPieces(file)) text += piece;
  if (!start.startsWith('<')) return documentTable(file.path, jsonRecords(file.path, text), layout, settings);
  const table = documentTable(file.path, xmlRecords(file.path, text), layout, settings);
  const isTennetExport = /<export\b[^>]*provider=["']TenneT/.test(file.head);
  return { ...table, usualDateOrder: isTennetExport ? 'mdy' : undefined };
}
