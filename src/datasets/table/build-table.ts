import { InputError } from '../../runtime/errors.js';
import type { Settings } from '../options.js';
import { listed } from '../values/text.js';
import { findUnit } from '../values/units.js';
import { clockHeadersOf, columnQuestions, mistakenKind } from './column-questions.js';
import { type Layout, quantitiesOf } from './layout.js';
import { bestMatch, columnsOf, isRivalled, type Match, matchGrid } from './match-columns.js';
import { decimalMarkOf } from './sample.js';
import { applySideColumns, END_ZONE, sideColumnsOf, ZONE } from './side-columns.js';
import type { ColumnMatch, Grid, Table } from './table.js';
import { widen } from './widen.js';

export type BuildTable = (path: string, grids: readonly Grid[], layout: Layout, settings: Settings) => Promise<Table>;

/** Finds the table that the layout asks for among a file's grids, and reads its columns. */
export async function buildTable(
  path: string,
  grids: readonly Grid[],
  layout: Layout,
  settings: Settings,
): Promise<Table> {
  const match = bestMatch(grids, layout, settings);
  if (match === undefined) throw new InputError(`${path}: not a file of ${layout.content}: no row names the columns`);
  const mistake = mistakenKind(match, settings);
  if (mistake !== undefined) throw new InputError(`${path}: ${mistake}`);
  const table = await tableOf(path, match, settings);
  const { grid, publication } = match;
  table.notes.unshift(
    ...[publication && `known as ${publication.name}`, grid.place].filter((note) => note !== undefined),
  );
  if (!layout.long || match.layout === layout || table.questions.length > 0) return table;

  const values = table.columns.find(({ field }) => field === layout.long?.value);
  if (values)
    values.unit = findUnit(quantitiesOf(values.field), settings.units[values.field.name] ?? '') ?? values.unit;
  const wideGrid = widen(table, layout.long, grid.line);
  const wide = await tableOf(path, matchGrid(wideGrid, layout, settings, publication), { ...settings, where: {} });
  const isPlacing = (header: string): boolean =>
    table.columns.some(
      (column) => column.header === header && (column.field.kind === 'time' || [ZONE, END_ZONE].includes(column.field)),
    );
  const unused = wideGrid.headers.filter(
    (header) => !isPlacing(header) && !wide.columns.some((column) => column.header === header),
  );
  const notes = [
    `a row for each value; its column ${listed([values?.header ?? ''])} is read by what the row is of`,
    ...(unused.length > 0 ? [`not used: the rows of ${listed(unused)}; --column FIELD=NAME takes some`] : []),
  ];
  return {
    ...wide,
    isSparse: true,
    clockHeaders: table.clockHeaders,
    notes: [...table.notes, ...notes, ...wide.notes],
  };
}

export async function tableOf(
  path: string,
  match: Match,
  settings: Settings,
  own: readonly ColumnMatch[] = columnsOf(match, settings),
): Promise<Table> {
  const { grid, layout, publication, claims } = match;
  const columns = [...own, ...sideColumnsOf(grid, layout, settings, own)].map((column) => ({
    ...column,
    cells: [] as string[],
  }));
  const unsettled = claims.filter((claim) => isRivalled(claim) && claim.field.isDispensable);
  const table: Table = {
    path,
    columns,
    lines: [],
    clockHeaders: clockHeadersOf(grid),
    publication,
    usualDecimalMark: grid.usualDecimalMark ?? decimalMarkOf(grid),
    usualDateOrder: grid.usualDateOrder ?? publication?.dateOrder,
    questions: columnQuestions(match, settings),
    notes: unsettled.map(
      ({ field: { name } }) => `${name}: not used, since several columns fit; --column ${name}=HEADER picks one`,
    ),
  };
  await grid.read(
    own.map(({ position }) => position),
    (cells, line) => {
      table.lines.push(line);
      for (const column of columns) column.cells.push(cells[column.position] ?? '');
    },
  );
  applySideColumns(table, grid, layout, settings);
  return table;
}
