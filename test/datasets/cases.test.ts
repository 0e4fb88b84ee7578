import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it } from 'vitest';
import { summaryOf } from '../../src/datasets/summary.js';
import { ROOT } from '../helpers/basics.js';
import { fileWith, refusal, workbookOf } from './scratch-file.js';

const FOLDER = join(ROOT, 'test/cases/files');
const CASES = Object.entries(JSON.parse(readFileSync(join(FOLDER, 'expected.json'), 'utf8')));

function optionsOf(flags) {
  const valuesOf = (flag) => flags.filter((_, i) => flags[i - 1] === flag);
  return {
    defaultZone: valuesOf('--zone')[0],
    columns: Object.fromEntries(valuesOf('--column').map((text) => text.split('='))),
  };
}

async function expectReading(path, { kind, flags, rows, firstUtc, sum }) {
  const reading = summaryOf(kind, path, optionsOf(flags));
  if (rows === null) expect(await refusal(reading)).toMatch(/balance delta, which is a file of the kind signal/);
  else expect(await reading).toMatchObject({ rows, firstMs: Date.parse(firstUtc), sums: sum });
}

const written = (rows, separator) =>
  rows.map((row) => row.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(separator)).join('\r\n');

describe.each(CASES)('%s', (name, expected) => {
  const text = readFileSync(join(FOLDER, name), 'utf8').replace('\ufeff', '');

  it('is read as its publisher meant it', () => expectReading(join(FOLDER, name), expected));

  it('reads alike in UTF-16', () => expectReading(fileWith(Buffer.from(`\ufeff${text}`, 'utf16le')), expected));

  if (!name.endsWith('.csv')) return;
  const rows = parse(text, { delimiter: text.includes(';') ? ';' : ',', relax_quotes: true });
  const headerAt = rows.findIndex((row) => row.filter(Boolean).length > 1);
  const [titles, header, data] = [rows.slice(0, headerAt), rows[headerAt], rows.slice(headerAt + 1)];

  it.each([
    ['in Windows-1252', () => fileWith(Buffer.from(text.replaceAll('€', '\x80'), 'latin1'))],
    ['with tabs', () => fileWith(written(rows, '\t'))],
    ['with commas and quotes', () => fileWith(written(rows, ','))],
    ['newest first', () => fileWith(written([...titles, header, ...data.toReversed()], ';'))],
    [
      'with its columns the other way round',
      () =>
        fileWith(
          written(
            rows.map((row) => row.toReversed()),
            '|',
          ),
        ),
    ],
    ['as a workbook of texts', () => workbookOf({ Notes: [], Data: rows })],
  ])('reads alike %s', async (_, write) => expectReading(await write(), expected));
});
