import { type Grid, SAMPLE_ROWS } from '../table/table.js';

export const MAX_HEADER_ROW = 50;

export interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

export const isFilled = ({ cells }: Row): boolean => cells.some((cell) => cell !== '');

/** Each of the first rows that may be a header, with the titles above it. */
export function gridsIn(rows: readonly Row[]): Omit<Grid, 'read'>[] {
  return rows.slice(0, MAX_HEADER_ROW).flatMap(({ line, cells: headers }, index) => {
    const isNumbered = !isMostlyWords(headers);
    if (isNumbered && !/^(\p{L}|$)/u.test(headers[0] ?? '0')) return [];
    const below = rows.slice(index + 1, index + 1 + SAMPLE_ROWS).filter(isFilled);
    const titles = rows.slice(0, index).map(({ cells }) => cells.filter((cell) => cell !== ''));
    // A wider row is part of another table.
    const captions = titles.filter(({ length }) => length <= 2).map((cells) => cells.join(' '));
    return [{ line, headers, sample: below.map(({ cells }) => cells), captions, isNumbered }];
  });
}

/** Keeps rows of data from being taken for the header, as a blank cell is a possible name. */
function isMostlyWords(cells: readonly string[]): boolean {
  const filled = cells.filter((cell) => cell !== '');
  const figures = filled.filter(
    (cell) => /^[-+.,]*\d/.test(cell) && !/^(1-[01]:)?[12]\.8\.[0-4]\b(?![.\d])/.test(cell),
  );
  return figures.length < filled.length / 2;
}
