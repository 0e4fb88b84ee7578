import { flagFor, type Settings } from '../options.js';
import { splitNumber } from '../values/number.js';
import { isMissing, keyOf, listed, quoted } from '../values/text.js';
import { findUnit } from '../values/units.js';
import { rankOf, zoneInHeader } from './header.js';
import { type Field, type Layout, quantitiesOf } from './layout.js';
import { positionsNamed } from './match-columns.js';
import { type Column, type ColumnMatch, type Grid, keepRows, OpenQuestion, type Table } from './table.js';

// Columns that hold no value of their own, and say how to read the others.

const sideField = (name: string, headers: string): Field => ({ name, kind: 'text', headers: [headers] });

export const ZONE = sideField(
  'zone',
  'timezone, tz, start time zone, Zeitzone, Zeitzone von, tijdzone, fuseau horaire, zone',
);
export const END_ZONE = sideField('endZone', 'end time zone');
const UNIT = sideField('unit', 'unit, units, unit of measurement, uom, eenheid, Einheit, unité');
/** What tells one series of a file from another. */
const SELECTOR = sideField(
  'selector',
  `area, price area, bidding zone, zone, region, country, macrozona, map code, elområde, home, household, meter, meter id, ean,
   ean code, ean id, type, product, reserve type, type of reserves, business type, sequence, resolution`,
);
/** Of several series, the one that is meant: electricity, aFRR, the coupled auction. */
const USUAL_SERIES = /^(electricity|elektriciteit|stroom|strom|afrr|a96|sequence1)$/;

export function sideColumnsOf(
  grid: Grid,
  layout: Layout,
  settings: Settings,
  own: readonly ColumnMatch[],
): ColumnMatch[] {
  const wanted = Object.keys(settings.where).flatMap((name) => positionsNamed(name, grid.headers));
  return grid.headers.flatMap((header, position) => {
    const isOwn = own.some((column) => column.position === position);
    const fields = [ZONE, END_ZONE, UNIT, ...(layout.isSeries ? [SELECTOR] : [])].filter(
      (field) => !isOwn && rankOf(field, header) !== undefined,
    );
    if (wanted.includes(position) && !fields.includes(SELECTOR)) fields.push(SELECTOR);
    return fields.map((field) => ({ field, position, header, isNamed: false }));
  });
}

/** Leaves one series, with its units in place. */
export function applySideColumns(table: Table, grid: Grid, layout: Layout, settings: Settings): void {
  takeUnitsRow(table);
  for (const [name, value] of Object.entries(settings.where)) selectRows(table, grid, name, value);
  if (layout.isSeries)
    for (const selector of columnsFor(table, SELECTOR)) requireOneSeries(table, selector, layout, settings);
  const [units] = columnsFor(table, UNIT);
  if (units) for (const column of table.columns) takeUnits(column, units.cells);
  table.columns = table.columns.filter(({ field }) => field !== SELECTOR && field !== UNIT);
}

const columnsFor = ({ columns }: Table, field: Field): Column[] => columns.filter((column) => column.field === field);

/** Moves a row of units below the header into the columns. */
function takeUnitsRow(table: Table): void {
  const units = table.columns.map(({ field, cells }) => findUnit(quantitiesOf(field), cells[0] ?? ''));
  if (units.every((unit) => unit === undefined)) return;
  table.lines.shift();
  for (const [index, column] of table.columns.entries()) {
    const cell = column.cells.shift() ?? '';
    column.unit = units[index] ?? column.unit;
    column.zone ??= zoneInHeader(cell);
  }
}

function takeUnits(column: Column, spellings: readonly string[]): void {
  const quantities = quantitiesOf(column.field);
  if (quantities.length === 0 || column.unit) return;
  const distinct = [...new Set(spellings)].filter((spelling) => !isMissing(spelling));
  if (distinct.length === 1) column.unit = findUnit(quantities, distinct[0] ?? '');
  else
    column.cells = column.cells.map((cell, row) =>
      splitNumber(cell)?.suffix === '' ? `${cell} ${spellings[row]}`.trim() : cell,
    );
}

function selectRows(table: Table, grid: Grid, name: string, value: string): void {
  const [position] = positionsNamed(name, grid.headers);
  const cells = table.columns.find((column) => column.position === position)?.cells;
  const ask = (text: string): unknown => table.questions.push(new OpenQuestion(text, grid.line, `--where: ${text}`));
  const isWanted = (cell = ''): boolean => cell.toLowerCase() === value.trim().toLowerCase();
  if (cells === undefined) ask(`there is no column ${quoted(name)} among ${listed(grid.headers)}`);
  else if (!cells.some(isWanted))
    ask(`no row has ${quoted(value)}; ${quoted(name)} has ${listed([...new Set(cells)])}`);
  else {
    keepRows(table, (row) => isWanted(cells[row]));
    table.notes.push(`only the rows whose ${quoted(name)} is ${quoted(value)}`);
  }
}

function requireOneSeries(table: Table, selector: Column, layout: Layout, settings: Settings): void {
  const { header, cells } = selector;
  const values = [...new Set(cells)];
  if (values.length < 2 || table.questions.some(({ topic }) => topic === 'series')) return;
  const placing = table.columns.filter(
    ({ field }) => field.kind === 'time' || field === layout.long?.key || field === layout.seriesKey,
  );
  const firstAt = new Map<string, string>();
  let clashes = 0;
  for (const [row, value] of cells.entries()) {
    const place = placing.map((column) => column.cells[row]).join();
    if (!firstAt.has(place)) firstAt.set(place, value);
    else if (firstAt.get(place) !== value) clashes += 1;
  }
  // A few are the hour that comes twice, or the day on which a meter was replaced.
  if (placing.length === 0 || clashes < cells.length / 10) return;
  const usual = values.find((value) => [value, header + value].some((text) => USUAL_SERIES.test(keyOf(text))));
  const flag = flagFor(settings, 'where', `${header}=${values.find((value) => value !== usual)}`);
  if (usual === undefined) {
    const text = `it has a series for each of ${listed(values)}; choose one, as with ${flag}`;
    table.questions.push(new OpenQuestion('series', table.lines[0] ?? 0, text));
    return;
  }
  keepRows(table, (row) => cells[row] === usual);
  table.notes.push(`only the rows whose ${quoted(header)} is ${quoted(usual)}; ${flag} takes another series`);
}
