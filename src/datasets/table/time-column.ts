import { InputError } from '../../runtime/errors.js';
import type { DateOrder } from '../dataset.js';
import type { Settings } from '../options.js';
import { FIRST_YEAR, LAST_YEAR, provenOrder, type WrittenDate } from '../values/date.js';
import { LocalClock, type Moment } from '../values/local-clock.js';
import { isMissing, quoted } from '../values/text.js';
import { TimestampParser } from '../values/timestamp.js';
import { provenConvention } from './convention.js';
import { ImpossibleRow } from './skip-log.js';
import type { Column, Table } from './table.js';

/** Reads a column of dates with times as moments in UTC. */
export class TimeColumn {
  /** Set once a time without an offset was read. */
  zoneUsed: string | undefined;
  /** Set once a date was read that is another day in the other order. */
  orderUsed: DateOrder | undefined;
  private readonly parser = new TimestampParser();
  private readonly zone: string;
  private readonly clock: LocalClock;

  constructor(
    private readonly table: Table,
    private readonly column: Column,
    private readonly settings: Settings,
  ) {
    this.zone = column.zone ?? settings.zone;
    this.clock = new LocalClock(this.zone);
    this.checkHasTimeOfDay();
  }

  moment(row: number): Moment {
    const cell = this.column.cells[row] ?? '';
    if (isMissing(cell)) throw new ImpossibleRow(`${this.column.field.name} is missing`);
    const time = this.parser.parse(cell);
    if (time === undefined) throw this.impossible(row, 'is not a date and time');
    const localMs = this.dayMs(time.date, row) + (time.clockMs ?? 0);
    if (time.offsetMs !== undefined) return localMs - time.offsetMs;
    this.zoneUsed = this.zone;
    const moment = this.clock.toMoment(localMs);
    if (moment === undefined) throw this.impossible(row, `is in the hour that clocks skip in ${this.zone}`);
    return moment;
  }

  impossible(row: number, fault: string): ImpossibleRow {
    return new ImpossibleRow(`${this.column.field.name} ${quoted(this.column.cells[row] ?? '')} ${fault}`);
  }

  /** A lone date is midnight, as spreadsheets write it; a whole column of them has lost its times. */
  private checkHasTimeOfDay(): void {
    const { cells, field } = this.column;
    if (cells.some((cell) => this.parser.parse(cell)?.clockMs !== undefined)) return;
    const row = cells.findIndex((cell) => this.parser.parse(cell) !== undefined);
    if (row >= 0) throw this.unclear(row, `has no time of day; name the column with --column ${field.name}=HEADER`);
  }

  private dayMs(date: WrittenDate, row: number): number {
    const eitherMs = date.dmy ?? date.mdy;
    if (eitherMs === undefined) throw this.impossible(row, `is not a real date in ${FIRST_YEAR} to ${LAST_YEAR}`);
    if (date.dmy === date.mdy && !date.mayStartWithYear) return eitherMs;
    this.orderUsed ??= this.settings.dateOrder ?? this.settleOrder(date, row);
    const dayMs = date[this.orderUsed];
    if (dayMs !== undefined) return dayMs;
    // Skipping it would leave the first twelve days of each month in, misread.
    throw this.unclear(row, `does not fit --date-order ${this.orderUsed}`);
  }

  private settleOrder(date: WrittenDate, row: number): DateOrder {
    const orderProvenBy = (cell: string): DateOrder | undefined => {
      const time = this.parser.parse(cell);
      return time && provenOrder(time.date);
    };
    const times = this.table.columns.filter((column) => column.field.kind === 'time');
    const proven = provenConvention(
      times.flatMap((column) => column.cells),
      orderProvenBy,
    );
    if (proven === 'mixed') throw this.unclear(row, 'is among both day-first and month-first dates; write them alike');
    const order = proven ?? (date.isDotted ? 'dmy' : this.table.usualDateOrder);
    if (order !== undefined) return order;
    throw this.unclear(row, 'may start with the day or the month; use --date-order dmy or --date-order mdy');
  }

  private unclear(row: number, problem: string): InputError {
    const value = `${quoted(this.column.cells[row] ?? '')} in column ${quoted(this.column.header)}`;
    return new InputError(`${this.table.path}, line ${this.table.lines[row]}: ${value} ${problem}`);
  }
}
