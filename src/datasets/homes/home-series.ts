import { Flow } from '../readers/flow.js';
import { fieldsInUse } from '../readers/load.js';
import { Timeline } from '../readers/series.js';
import type { Cells } from '../table/cells.js';
import { NumberColumn } from '../table/number-column.js';
import { ImpossibleRow } from '../table/skip-log.js';
import { OpenQuestion } from '../table/table.js';
import { groupedBy } from '../values/grouped.js';
import { listed, quoted } from '../values/text.js';
import { checkHomeCount, HOME, HOME_FLOWS, NOT_HOME } from './home-fields.js';

/** One home's part of a table. */
export interface HomeSeries {
  home: string;
  timeline: Timeline;
  flows: Flow[];
}

/** Of the home in a file that names none. */
const ONLY_HOME = 'home';

/** In the order of the file. */
export function seriesOfHomes(cells: Cells): HomeSeries[] {
  return cells.table.columns.some(({ home }) => home !== undefined) ? seriesByColumn(cells) : seriesByRow(cells);
}

function seriesByColumn(cells: Cells): HomeSeries[] {
  const { table, settings } = cells;
  const timeline = new Timeline(cells, cells.times('loadTime'));
  const columns = table.columns.flatMap((column) =>
    column.home === undefined
      ? []
      : { home: column.home, field: column.field.name, numbers: new NumberColumn(table, column, settings) },
  );
  const filled = columns.filter(({ numbers }) => !numbers.isEmpty);
  const unitless = filled.filter(({ numbers }) => !numbers.unit);
  const [first] = unitless;
  if (first && unitless.length < filled.length)
    throw new OpenQuestion(
      `unit of ${first.field}`,
      cells.lineOf(0),
      `other columns have a unit, but not ${listed(unitless.map(({ numbers }) => numbers.header))}; leave out what is no home with --column ${NOT_HOME.name}=HEADER, or give one unit for all with --unit ${first.field}=UNIT`,
    );
  for (const [field, same] of groupedBy(filled, (column) => column.field)) {
    const units = [...new Set(same.flatMap(({ numbers }) => numbers.unit?.name ?? []))].join(' and ');
    const source = same.length === 1 ? 'column' : 'columns';
    cells.remark(() => `${field}: ${source} ${listed(same.map(({ numbers }) => numbers.header))}, in ${units}`);
  }
  return Array.from(
    groupedBy(columns, ({ home }) => home),
    ([home, own]) => {
      const flows = Array.from(
        groupedBy(own, ({ field }) => field),
        ([field, same]) =>
          new Flow(
            cells,
            field,
            same.map(({ numbers }) => numbers),
          ),
      );
      return { home, timeline, flows: flowsInUse(cells, flows, timeline) };
    },
  );
}

function seriesByRow(cells: Cells): HomeSeries[] {
  const times = cells.times('loadTime');
  const rowsByHome = cells.has(HOME.name) ? rowsOfHomes(cells) : new Map([[ONLY_HOME, [...cells.table.lines.keys()]]]);
  checkHomeCount(cells.table.path, rowsByHome.size);
  const flows = HOME_FLOWS.flatMap(({ name }) => (cells.has(name) ? new Flow(cells, name) : []));
  // A timeline for each home, since only its own order of rows places the hour that comes twice.
  return Array.from(rowsByHome, ([home, rows]) => {
    const timeline = cells.ofSeries(home, () => new Timeline(cells, times, rows));
    return { home, timeline, flows: flowsInUse(cells, flows, timeline) };
  });
}

function rowsOfHomes(cells: Cells): Map<string, number[]> {
  const texts = cells.texts(HOME.name);
  const {
    cells: names = [],
    header = '',
    isNamed = false,
  } = cells.table.columns.find(({ field }) => field === HOME) ?? {};
  // As written: "Nan" and "None" are names too. Unicode's two ways to write an accent make one name.
  const groups = groupedBy(names.keys(), (row) => names[row]?.normalize('NFC'));
  const rowsByHome = new Map(Array.from(groups.values(), (rows) => [names[rows[0] ?? 0] ?? '', rows]));
  for (const row of rowsByHome.get('') ?? [])
    cells.tryRow(row, () => {
      throw new ImpossibleRow('home is missing');
    });
  for (const name of ['', ...(cells.settings.columns[NOT_HOME.name] ?? [])]) rowsByHome.delete(name);
  // This asks for the code page where a name looks garbled.
  for (const [row = 0] of rowsByHome.values()) texts.optional(row);
  const timeCells = cells.table.columns.filter(({ field }) => field.kind === 'time').map((column) => column.cells);
  const hasOneTime = timeCells.every((own) => own.every((cell) => cell === own[0]));
  if (!isNamed && !hasOneTime && rowsByHome.size === names.length)
    throw new OpenQuestion(
      HOME.name,
      cells.lineOf(0),
      `${quoted(header)} differs in every row, so it may not name homes; use --column home=HEADER, or --column home= for a file of one home`,
    );
  return rowsByHome;
}

/** A home without panels has their cells empty. Without a consumption, each of its rows says so. */
function flowsInUse(cells: Cells, flows: readonly Flow[], { rows }: Timeline): Flow[] {
  const present = flows.filter(
    ({ field, columns }) =>
      ['consumption', 'offtake'].includes(field) ||
      columns.some((column) => rows.some((row) => !column.isMissingAt(row))),
  );
  const fields = fieldsInUse(cells, (name) => present.some(({ field }) => field === name));
  return present.filter(({ field }) => fields.includes(field));
}
