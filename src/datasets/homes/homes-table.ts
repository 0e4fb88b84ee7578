import { InputError } from '../../runtime/errors.js';
import type { Settings } from '../options.js';
import { buildTable, tableOf } from '../table/build-table.js';
import type { Layout } from '../table/layout.js';
import { bestMatch, columnsOf, type Match } from '../table/match-columns.js';
import { holdsTimes } from '../table/sample.js';
import { sideColumnsOf } from '../table/side-columns.js';
import { type Grid, OpenQuestion, type Table } from '../table/table.js';
import { type HomeColumns, homeColumnsOf } from './home-columns.js';
import { checkHomeCount, HOME } from './home-fields.js';

/** Naming one of these says that the file has the columns of a load. */
const LOAD_FIELDS = ['consumption', 'offtake', 'solar', 'feedIn', 'register', 'reading'];
const MAX_QUESTIONS = 5;

interface WideMatch {
  times: Match;
  homes: HomeColumns;
}

/** Tells a file with columns for each home from one with the columns of a load, and reads it. */
export async function buildHomesTable(
  path: string,
  grids: readonly Grid[],
  layout: Layout,
  settings: Settings,
): Promise<Table> {
  // Looking for each flow among thousands of headers would take seconds.
  const placing: Layout = { ...layout, fields: layout.fields.filter(({ kind }) => kind !== 'flow') };
  for (const grid of grids) {
    const placed = bestMatch([{ ...grid, isNumbered: false }], placing, settings);
    const wide = placed && !hasLoadColumns(placed, placing, settings) ? wideMatch(placed, settings) : undefined;
    if (wide && wide.homes.columns.length > 0) return wideTable(path, wide, settings);
    const match = bestMatch([grid], layout, settings);
    if (match?.lacks.length !== 0) continue;
    const table = await buildTable(path, [withHomeLimit(path, match, settings)], layout, settings);
    table.notes.push(...(wide?.homes.notes ?? []));
    return table;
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

function wideMatch(match: Match, settings: Settings): WideMatch | undefined {
  const { grid, layout } = match;
  // A home may be called Dag or Van.
  const isTime = (position: number): boolean =>
    holdsTimes(grid, position) || (grid.sample.length === 0 && position === 0 && grid.headers[0] !== '');
  const claims = match.claims.filter(({ field, positions }) => field.kind === 'time' && positions.every(isTime));
  const timePositions = claims.flatMap(({ positions }) => positions);
  // A row of data has a time where a header has its name.
  if (claims.length === 0 || (grid.isNumbered && !timePositions.includes(0))) return undefined;
  const times: Match = { ...match, claims, lacks: [] };
  const sidePositions = sideColumnsOf(grid, layout, settings, columnsOf(times, settings)).map(
    ({ position }) => position,
  );
  return { times, homes: homeColumnsOf(grid, [...timePositions, ...sidePositions], settings) };
}

async function wideTable(path: string, { times, homes }: WideMatch, settings: Settings): Promise<Table> {
  const { grid } = times;
  checkHomeCount(path, new Set(homes.columns.map(({ home }) => home)).size);
  if (grid.mayLackColumns)
    throw new InputError(
      `${path}: the records have too many keys for JSON or XML; give a record for each home and time`,
    );
  const table = await tableOf(path, times, settings, [...columnsOf(times, settings), ...homes.columns]);
  table.notes.push(...(grid.place ? [grid.place] : []), ...homes.notes);
  table.questions.push(
    ...homes.questions.slice(0, MAX_QUESTIONS).map((text) => new OpenQuestion(text, grid.line, text)),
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
