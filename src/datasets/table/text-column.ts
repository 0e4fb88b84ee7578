import { stripVTControlCharacters } from 'node:util';
import { flagFor, type Settings } from '../options.js';
import { isMissing, quoted } from '../values/text.js';
import { type Column, OpenQuestion, type Table } from './table.js';

/** Western names have accents here and there; another script read as Windows-1252 has them in runs. */
const GARBLED = /[^\p{ASCII}]{3}|[ÂÃ][^\p{ASCII}]|[^\p{ASCII}\p{L}’]/u;

/** Reads a column of identifiers. */
export class TextColumn {
  constructor(
    private readonly table: Table,
    private readonly column: Column,
    private readonly settings: Settings,
  ) {}

  optional(row: number): string | null {
    const cell = this.column.cells[row] ?? '';
    const { lines, assumedEncoding } = this.table;
    if (assumedEncoding !== undefined && GARBLED.test(cell)) {
      const problem = `${quoted(cell)} looks like neither UTF-8 nor ${assumedEncoding}`;
      const flag = flagFor(this.settings, 'encoding', 'NAME');
      throw new OpenQuestion('encoding', lines[row] ?? 0, `${problem}; name the code page with ${flag}`);
    }
    return this.key(row);
  }

  /** For an identifier that is only compared and never shown, so that its code page does not matter. */
  key(row: number): string | null {
    const text = stripVTControlCharacters(this.column.cells[row] ?? '')
      .normalize('NFC')
      .replace(/\p{Cc}+/gu, ' ')
      .trim();
    return isMissing(text) ? null : text;
  }
}
