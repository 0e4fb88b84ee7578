import { codeOf, InputError, messageOf } from '../../runtime/errors.js';
import type { Settings } from '../options.js';
import { type BuildTable, buildTable } from '../table/build-table.js';
import type { Layout } from '../table/layout.js';
import type { SkipLog } from '../table/skip-log.js';
import type { Grid, Table } from '../table/table.js';
import { csvGrids } from './csv-grids.js';
import { documentGrids } from './document-grids.js';
import { jsonRecords } from './json-records.js';
import { marketDocumentRecords } from './market-document.js';
import { checkSize, headOf, openTextFile, type TextFile, textPieces } from './text-file.js';
import { xmlRecords } from './xml-records.js';

const ZIP_SIGNATURE = 'PK\x03\x04';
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
export async function loadTable(
  path: string,
  layout: Layout,
  settings: Settings,
  skips: SkipLog,
  build: BuildTable = buildTable,
): Promise<Table> {
  try {
    const head = await headOf(path, layout.headBytes);
    if (head.bytes.toString('latin1', 0, 4) === ZIP_SIGNATURE) {
      const { workbookGrids } = await import('./workbook-grids.js');
      return await build(path, await workbookGrids(path, head.sizeBytes, settings.sheet), layout, settings);
    }
    const file = await openTextFile(path, head, settings.encoding);
    const table = await build(path, await textGrids(file, skips), layout, settings);
    return { ...table, assumedEncoding: file.isEncodingAssumed ? file.encoding : undefined };
  } catch (error) {
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new InputError(`${path}: ${FILE_PROBLEMS[codeOf(error) ?? ''] ?? messageOf(error)}`, { cause: error });
  }
}

async function textGrids(file: TextFile, skips: SkipLog): Promise<Grid[]> {
  const start = DOCUMENT_START.exec(file.head)?.[1];
  if (start === undefined) return csvGrids(file, skips);

  checkSize(file.path, file.sizeBytes, MAX_DOCUMENT_MB, 'JSON and XML');
  let text = '';
  for await (const piece of textPieces(file)) text += piece;
  if (!start.startsWith('<')) return documentGrids(jsonRecords(file.path, text));
  const records = xmlRecords(file.path, text);
  const grids = documentGrids(marketDocumentRecords(file.path, records) ?? records);
  const isTennetExport = /<export\b[^>]*provider=["']TenneT/.test(file.head);
  return grids.map((grid) => ({ ...grid, usualDateOrder: isTennetExport ? 'mdy' : undefined }));
}
