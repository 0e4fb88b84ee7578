import { InputError } from '../../runtime/errors.js';
import type { Settings } from '../options.js';
import { buildTable, tableOf } from '../table/build-table.js';
import type { Layout } from '../table/layout.js';
import { bestMatch, columnsOf, type Match } from '../table/match-columns.js';
import { holdsTimes } from '../table/sample.js';
import { sideColumnsOf } from '../table/side-columns.js';
import { type Grid, OpenQuestion, type Table } from '../table/table.js';
import { homeColumnsOf } from './home-columns.js';
import { checkHomeCount, HOME } from './home-fields.js';

/** Naming one of these says that the file has the columns of a load. */
const LOAD_FIELDS = ['consumption', 'offtake', 'register', 'reading'];
const MAX_QUESTIONS = 5;

/** Tells a file with columns for each home from one with the columns of a load, and reads it. */
export async function buildHomesTable(
  path: string,
  grids: readonly Grid[],
  layout: Layout,
  settings: Settings,
): Promise<Table> {
  for (const grid of grids) {
    const match = bestMatch([{ ...grid, isNumbered: false }], layout, settings);
    if (match === undefined) continue;
    const table = hasLoadColumns(match, layout, settings) ? undefined : await wideTable(path, match, settings);
    if (table) return table;
    if (match.lacks.length === 0 && !grid.isNumbered)
      return buildTable(path, [withHomeLimit(path, match, settings)], layout, settings);
  }
  return buildTable(path, grids, layout, settings);
}

function hasLoadColumns(match: Match, layout: Layout, { columns }: Settings): boolean {
  return (
    match.publication !== undefined ||
    match.layout !== layout ||
    match.claims.some(({ field }) => field === HOME) ||
    [HOME.name, ...LOAD_FIELDS].some((name) => columns[name]?.some((header) => header !== ''))
  );
}

async function wideTable(path: string, match: Match, settings: Settings): Promise<Table | undefined> {
  const { grid, layout } = match;
  const claims = match.claims.filter(
    ({ field, positions }) => field.kind === 'time' && positions.every((position) => holdsTimes(grid, position)),
  );
  const timePositions = claims.flatMap(({ positions }) => positions);
  // A row of data has a time where a header has its name.
  if (claims.length === 0 || (grid.isNumbered && !timePositions.includes(0))) return undefined;
  const timesMatch: Match = { ...match, claims, lacks: [] };
  const times = columnsOf(timesMatch, settings);
  const sidePositions = sideColumnsOf(grid, layout, settings, times).map(({ position }) => position);
  const found = homeColumnsOf(grid, [...timePositions, ...sidePositions], settings);
  if (found === undefined) return undefined;
  checkHomeCount(path, new Set(found.columns.map(({ home }) => home)).size);
  if (grid.mayLackColumns)
    throw new InputError(
      `${path}: the records have too many keys for JSON or XML; give a record for each home and time`,
    );

  const table = await tableOf(path, timesMatch, settings, [...times, ...found.columns]);
  table.notes.push(...(grid.place ? [grid.place] : []), ...found.notes);
  table.questions.push(
    ...found.questions.slice(0, MAX_QUESTIONS).map((text) => new OpenQuestion(text, grid.line, text)),
  );
  return table;
}

/** Stops at the first home too many, and not at the end of the file. `--where` may still leave few enough. */
function withHomeLimit(path: string, { grid, claims }: Match, settings: Settings): Grid {
  const [position] = claims.find(({ field }) => field === HOME)?.positions ?? [];
  if (position === undefined || Object.keys(settings.where).length > 0) return grid;
  const names = new Set<string>();
  return {
    ...grid,
    read: (positions, visit) =>
      grid.read(positions, (cells, line) => {
        if (cells[position]) checkHomeCount(path, names.add(cells[position]).size);
        visit(cells, line);
      }),
  };
}
