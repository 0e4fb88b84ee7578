import { flagFor, type Settings } from '../options.js';
import { quoted } from '../values/text.js';
import { clockIn, TimestampParser } from '../values/timestamp.js';
import { type Layout, quantitiesOf } from './layout.js';
import { NumberColumn } from './number-column.js';
import { END_ZONE, ZONE } from './side-columns.js';
import { ImpossibleRow, type SkipLog } from './skip-log.js';
import { type Column, OpenQuestion, SAMPLE_ROWS, type Table } from './table.js';
import { TextColumn } from './text-column.js';
import { TimeColumn } from './time-column.js';

/** A table as a reader sees it: typed columns by field name. */
export class Cells {
  private readonly describers: (() => string | undefined)[] = [];
  private skipPrefix = '';

  constructor(
    readonly table: Table,
    private readonly layout: Layout,
    readonly settings: Settings,
    private readonly skips: SkipLog,
  ) {
    table.columns = table.columns.filter((column) => {
      const { field, isNamed, header } = column;
      const isGuessed = field.isDispensable && !isNamed && quantitiesOf(field).length > 0;
      const misfit = isGuessed && new NumberColumn(table, column, settings).misfit();
      if (misfit) table.notes.push(`${field.name}: not used, since column ${quoted(header)} ${misfit}`);
      return !misfit;
    });
  }

  /** Complete once the rows were read, since only they show whether the zone and the date order mattered. */
  get notes(): string[] {
    const { notes, assumedEncoding } = this.table;
    const encoding =
      assumedEncoding &&
      `not UTF-8, so read as ${assumedEncoding}; ${flagFor(this.settings, 'encoding', 'NAME')} names another`;
    const all = [...notes, ...this.describers.map((describe) => describe()), encoding].filter(
      (note) => note !== undefined,
    );
    // Each series of a file makes the same remarks.
    return this.layout.seriesKey ? [...new Set(all)] : all;
  }

  remark(text: () => string | undefined): void {
    this.describers.push(text);
  }

  has(field: string): boolean {
    return this.all(field).length > 0;
  }

  lineOf(row: number): number {
    return this.table.lines[row] ?? 0;
  }

  /** With its date where that stands apart. The date stands in for it when it is absent. */
  times(field: string): TimeColumn {
    const { table, settings } = this;
    const { pair, column, times } = this.timesOf(field);
    times.checkIsWhole(pair);
    const order = (): string | undefined =>
      times.orderUsed && `${{ dmy: 'day', mdy: 'month', ymd: 'year' }[times.orderUsed]} first`;
    const isPublishers = (): boolean =>
      times.zoneUsed === table.publication?.zone &&
      times.zoneUsed !== settings.defaultZone &&
      settings.zone === undefined;
    const zone = (): string | undefined =>
      times.zoneUsed &&
      `in ${times.zoneUsed}${isPublishers() ? ` as the publisher writes it (--zone ${settings.kind}=ZONE names another)` : ''}`;
    this.note([column], () => [zone(), order()]);
    return times;
  }

  /** The end of a stay has only a time of day, and no date of its own. */
  borrowsDate(field: string): boolean {
    const [, date = ''] = this.pairOf(field);
    return !this.has(date) && (this.all(field)[0]?.cells.slice(0, SAMPLE_ROWS).some(clockIn) ?? false);
  }

  numbers(field: string): NumberColumn {
    return this.summands(field)[0] as NumberColumn;
  }

  /** The columns that are to be added up; mostly one. */
  summands(field: string): NumberColumn[] {
    const columns = this.required(field);
    const numbers = columns.map((column) => new NumberColumn(this.table, column, this.settings));
    const units = [...new Set(numbers.flatMap(({ unit }) => unit?.name ?? []))];
    this.note(columns, () => [units.length > 0 ? `in ${units.join(' and ')}` : undefined]);
    return numbers;
  }

  texts(field: string): TextColumn {
    const columns = this.required(field);
    this.note(columns, () => []);
    return new TextColumn(this.table, columns[0], this.settings);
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
      this.skips.add(this.lineOf(row), this.skipPrefix + error.message);
    }
  }

  /** Names the series in the reason of each row that `read` skips. */
  ofSeries<Result>(name: string, read: () => Result): Result {
    this.skipPrefix = `${quoted(name)}: `;
    try {
      return read();
    } finally {
      this.skipPrefix = '';
    }
  }

  /** All that the columns found leave open, so that one message can ask for it. It costs a reading of its own. */
  survey(): OpenQuestion[] {
    const { table, layout, settings } = this;
    const timeProbes = (layout.times ?? [])
      .filter((pair) => pair.some((field) => this.has(field)))
      .map(([field]) => this.timesOf(field))
      .flatMap(({ pair, times }) => [
        (row: number) => row === 0 && times.checkIsWhole(pair),
        (row: number) => times.moment(row),
      ]);
    const numberProbes = table.columns
      .filter(({ field }) => quantitiesOf(field).length > 0 && field !== layout.long?.value)
      .flatMap((column) => new NumberColumn(table, column, settings).probes());
    return [...timeProbes, ...numberProbes].flatMap((probe) => {
      for (const row of table.lines.keys()) {
        try {
          probe(row);
        } catch (error) {
          if (error instanceof OpenQuestion) return [error];
          if (!(error instanceof ImpossibleRow)) throw error;
        }
      }
      return [];
    });
  }

  private pairOf(field: string): readonly [time: string, date: string] {
    return this.layout.times?.find(([time]) => time === field) ?? [field, field];
  }

  private timesOf(field: string): { pair: readonly [string, string]; column: Column; times: TimeColumn } {
    const [pair, [first]] = [this.pairOf(field), this.layout.times ?? []];
    const [dates] = this.all((this.borrowsDate(field) ? first : pair)?.[1] ?? '');
    const column = joinDateAndTime(dates, this.all(field)[0]) ?? this.required(field)[0];
    const [zones] = [...(pair === first ? [] : this.all(END_ZONE.name)), ...this.all(ZONE.name)];
    return { pair, column, times: new TimeColumn(this.table, column, zones, this.settings) };
  }

  private all(field: string): Column[] {
    return this.table.columns.filter((column) => column.field.name === field);
  }

  private required(field: string): [Column, ...Column[]] {
    const [first, ...others] = this.all(field);
    if (first === undefined) throw new Error(`the layout does not require ${field}`);
    return [first, ...others];
  }

  private note(columns: readonly Column[], details: () => (string | undefined)[]): void {
    const headers = columns.map(({ header }) => quoted(header)).join(' plus ');
    const source = headers === '""' ? 'the unnamed column' : `column ${headers}`;
    this.remark(() => [`${columns[0]?.field.name}: ${source}`, ...details()].filter(Boolean).join(', '));
  }
}

const MIDNIGHT = /[T ]0?0:00(:00(\.0+)?)?(Z|[+-]\d\d:?\d\d)?$| 12:00(:00)? ?AM$/i;

function joinDateAndTime(dates: Column | undefined, times: Column | undefined): Column | undefined {
  if (dates === undefined || times === undefined) return times ?? dates;
  if (!times.cells.some(clockIn)) {
    // Beside a column of dates, it may be a row number, or the hour as a figure.
    const parser = new TimestampParser();
    return times.header !== '' && times.cells.some((cell) => parser.parse(cell) !== undefined) ? times : dates;
  }
  const cells = times.cells.map((cell, row) => {
    const clock = clockIn(cell);
    return clock === undefined ? cell : `${(dates.cells[row] ?? '').replace(MIDNIGHT, '')} ${clock}`;
  });
  const header = [dates.header, times.header].filter(Boolean).join(' + ');
  return dates.position === times.position ? times : { ...times, header, zone: times.zone ?? dates.zone, cells };
}
