import type { Settings } from '../options.js';
import { quoted } from '../values/text.js';
import { isClockOnly } from '../values/timestamp.js';
import { isQuantity } from '../values/units.js';
import { NumberColumn } from './number-column.js';
import { ImpossibleRow, type SkipLog } from './skip-log.js';
import type { Column, Table } from './table.js';
import { TextColumn } from './text-column.js';
import { TimeColumn } from './time-column.js';

/** A table as a reader sees it: typed columns by field name. */
export class Cells {
  private readonly describers: (() => string)[] = [];

  constructor(
    private readonly table: Table,
    private readonly settings: Settings,
    private readonly skips: SkipLog,
  ) {}

  /** Complete once the rows were read, since only they show whether the zone and the date order mattered. */
  get notes(): string[] {
    const notes = this.describers.map((describe) => describe());
    const encoding = this.table.assumedEncoding;
    return encoding === undefined ? notes : [...notes, `not UTF-8, so read as ${encoding}; --encoding names another`];
  }

  has(field: string): boolean {
    return this.find(field) !== undefined;
  }

  lineOf(row: number): number {
    return this.table.lines[row] ?? 0;
  }

  /** `dateField` holds the date where `field` has only the time of day, and stands in for it when it is absent. */
  times(field: string, dateField: string): TimeColumn {
    const column = joinDateAndTime(this.find(dateField), this.find(field)) ?? this.get(field);
    const times = new TimeColumn(this.table, column, this.settings);
    const order = (): string | undefined => times.orderUsed && (times.orderUsed === 'dmy' ? 'day' : 'month');
    this.note(column, () => [times.zoneUsed && `in ${times.zoneUsed}`, order() && `${order()} first`]);
    return times;
  }

  numbers(field: string): NumberColumn {
    const column = this.get(field);
    if (!isQuantity(column.field.kind)) throw new Error(`${field} is not a quantity`);
    const numbers = new NumberColumn(this.table, column, column.field.kind, this.settings);
    this.note(column, () => [numbers.unit && `in ${numbers.unit.name}`]);
    return numbers;
  }

  texts(field: string): TextColumn {
    const column = this.get(field);
    this.note(column, () => []);
    return new TextColumn(this.table, column);
  }

  forEachRow(visit: (row: number) => void): void {
    for (const row of this.table.lines.keys()) this.tryRow(row, visit);
  }

  /** Counts the row as skipped when `visit` throws ImpossibleRow. */
  tryRow(row: number, visit: (row: number) => void): void {
    try {
      visit(row);
    } catch (error) {
      if (!(error instanceof ImpossibleRow)) throw error;
      this.skips.add(this.lineOf(row), error.message);
    }
  }

  private find(field: string): Column | undefined {
    return this.table.columns.find((column) => column.field.name === field);
  }

  private get(field: string): Column {
    const column = this.find(field);
    if (column === undefined) throw new Error(`the layout does not require ${field}`);
    return column;
  }

  private note({ field, header }: Column, details: () => (string | undefined)[]): void {
    const source = header === '' ? 'the unnamed column' : `column ${quoted(header)}`;
    this.describers.push(() => [`${field.name}: ${source}`, ...details()].filter(Boolean).join(', '));
  }
}

function joinDateAndTime(dates: Column | undefined, times: Column | undefined): Column | undefined {
  if (dates === undefined || times === undefined) return times ?? dates;
  // A blank header beside a date column is a row number or a trailing separator.
  if (!times.cells.some(isClockOnly)) return times.header === '' ? dates : times;
  const cells = times.cells.map((cell, row) => {
    const date = (dates.cells[row] ?? '').replace(/[T ]0?0:00(:00)?$/, '');
    return isClockOnly(cell) ? `${date} ${cell}` : cell;
  });
  return { ...times, header: `${dates.header} + ${times.header}`, zone: times.zone ?? dates.zone, cells };
}
