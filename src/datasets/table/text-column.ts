import { stripVTControlCharacters } from 'node:util';
import { InputError } from '../../runtime/errors.js';
import { isMissing, quoted } from '../values/text.js';
import type { Column, Table } from './table.js';

/** Western names have accents here and there; another script read as Windows-1252 has them in runs. */
const GARBLED = /[^\p{ASCII}]{3}|[ÂÃ][^\p{ASCII}]|[^\p{ASCII}\p{L}’]/u;

/** Reads a column of identifiers. */
export class TextColumn {
  constructor(
    private readonly table: Table,
    private readonly column: Column,
  ) {}

  optional(row: number): string | null {
    const cell = this.column.cells[row] ?? '';
    const { path, lines, assumedEncoding } = this.table;
    if (assumedEncoding !== undefined && GARBLED.test(cell)) {
      const problem = `${quoted(cell)} looks like neither UTF-8 nor ${assumedEncoding}`;
      throw new InputError(`${path}, line ${lines[row]}: ${problem}; name the code page with --encoding`);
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
