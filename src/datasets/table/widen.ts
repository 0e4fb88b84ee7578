import type { Layout } from './layout.js';
import { type Grid, SAMPLE_ROWS, type Table } from './table.js';

/** More would be no meter's registers, and would make a very wide table. */
const MAX_KEYS = 100;

/** Turns a row for each value into a row for each time, with a column for each thing that the key names. */
export function widen(table: Table, { key, value }: NonNullable<Layout['long']>, line: number): Grid {
  const [keys, values] = [key, value].map((field) => table.columns.find((column) => column.field === field));
  const placing = table.columns.filter((column) => column !== keys && column !== values);
  const names = [...new Set(keys?.cells)].slice(0, MAX_KEYS);
  const rows: { line: number; cells: string[] }[] = [];
  /** Several for a time in the hour that comes twice. */
  const rowsAt = new Map<string, { rows: typeof rows; counts: number[] }>();
  for (const [row, name] of keys?.cells.entries() ?? []) {
    const [place, index] = [placing.map(({ cells }) => cells[row] ?? ''), names.indexOf(name)];
    if (index < 0) continue;
    const here = rowsAt.get(place.join('\n')) ?? { rows: [], counts: [] };
    rowsAt.set(place.join('\n'), here);
    const pass = here.counts[index] ?? 0;
    here.counts[index] = pass + 1;
    const wide = here.rows[pass] ?? { line: table.lines[row] ?? 0, cells: place };
    if (here.rows[pass] === undefined) rows.push(wide);
    here.rows[pass] = wide;
    wide.cells[placing.length + index] = values?.cells[row] ?? '';
  }
  return {
    line,
    headers: [...placing.map(({ header }) => header), ...names],
    sample: rows.slice(0, SAMPLE_ROWS).map(({ cells }) => Array.from(cells, (cell) => cell ?? '')),
    captions: values?.unit ? [values.unit.name] : [],
    usualDecimalMark: table.usualDecimalMark,
    usualDateOrder: table.usualDateOrder,
    read(_positions, visit): void {
      for (const row of rows) visit(row.cells, row.line);
    },
  };
}
