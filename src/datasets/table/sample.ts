import type { DecimalMark } from '../dataset.js';
import { provenMark, splitNumber } from '../values/number.js';
import { isMissing } from '../values/text.js';
import { clockIn, TimestampParser } from '../values/timestamp.js';
import { provenConvention } from './convention.js';
import type { Grid } from './table.js';

// What a column holds, going by its first rows.

const parser = new TimestampParser();

export function sampleOf({ sample }: Grid, position: number): string[] {
  return sample.map((cells) => cells[position] ?? '').filter((cell) => !isMissing(cell));
}

function isMostly(grid: Grid, position: number, fits: (cell: string) => boolean): boolean {
  const cells = sampleOf(grid, position);
  return cells.length > 0 && cells.filter(fits).length >= cells.length / 2;
}

/** Times of day alone. A few figures such as 6.50 look like one too. */
export function holdsClocks(grid: Grid, position: number): boolean {
  const cells = sampleOf(grid, position);
  return (
    cells.every((cell) => cell.includes(':') || clockIn(cell)) && isMostly(grid, position, (cell) => !!clockIn(cell))
  );
}

export const holdsTimes = (grid: Grid, position: number): boolean =>
  holdsClocks(grid, position) || isMostly(grid, position, (cell) => parser.parse(cell) !== undefined);

export const holdsTimesOfDay = (grid: Grid, position: number): boolean =>
  holdsClocks(grid, position) || sampleOf(grid, position).some((cell) => parser.parse(cell)?.clockMs !== undefined);

/** Unix times are numbers too, and do not count. */
export const holdsFigures = (grid: Grid, position: number): boolean =>
  isMostly(grid, position, (cell) => splitNumber(cell) !== undefined && parser.parse(cell)?.offsetMs === undefined);

export function markProvenBy(cell: string): DecimalMark | undefined {
  const number = splitNumber(cell);
  return number && provenMark(number);
}

/** As the figures of any column show it. */
export function decimalMarkOf(grid: Grid): DecimalMark | undefined {
  const figures = [...grid.headers.keys()].flatMap((position) =>
    holdsTimes(grid, position) ? [] : sampleOf(grid, position),
  );
  const mark = provenConvention(figures, markProvenBy);
  return mark === 'mixed' ? undefined : mark;
}
