import { IANAZone } from 'luxon';
import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { DateOrder } from '../dataset.js';
import { flagFor, type Settings } from '../options.js';
import { FIRST_YEAR, LAST_YEAR, provenOrder, type WrittenDate } from '../values/date.js';
import { LocalClock, type Moment } from '../values/local-clock.js';
import { isMissing, listed, quoted } from '../values/text.js';
import { clockIn, parseOffsetMs, TimestampParser } from '../values/timestamp.js';
import { orderAdvice } from './column-questions.js';
import { provenConvention } from './convention.js';
import { ImpossibleRow } from './skip-log.js';
import { type Column, OpenQuestion, SAMPLE_ROWS, type Table } from './table.js';

const UTC = /^(utc|gmt|z|etc\/utc)$/i;

/** Reads a column of dates with times as moments in UTC. */
export class TimeColumn {
  /** Set once a time without an offset was read. */
  zoneUsed: string | undefined;
  /** Set once a date was read that is another day in the other order. */
  orderUsed: DateOrder | undefined;
  /** Set once the hour on the wall had to be taken from the user's zone, since the file is in UTC. */
  wallZoneAssumed: string | undefined;
  private readonly parser = new TimestampParser();
  private readonly zone: string;
  private readonly clock: LocalClock;
  private readonly usersClock: LocalClock;
  private readonly zones: Column | undefined;
  private readonly clocks = new Map<string, LocalClock | number | undefined>();
  private hasLocalOffsets: boolean | undefined;

  /** `zones` may name each row's zone. */
  constructor(
    private readonly table: Table,
    private readonly column: Column,
    zones: Column | undefined,
    private readonly settings: Settings,
  ) {
    this.zone = column.zone ?? settings.zone ?? table.publication?.zone ?? settings.defaultZone;
    this.clock = new LocalClock(this.zone);
    this.usersClock = new LocalClock(settings.zone ?? settings.defaultZone);
    this.zones = zones?.cells.slice(0, SAMPLE_ROWS).some((name) => this.clockOf(name) !== undefined)
      ? zones
      : undefined;
  }

  /** `laterDays` moves the date before the zone is applied. */
  moment(row: number, laterDays = 0): Moment {
    const cell = this.column.cells[row] ?? '';
    if (isMissing(cell)) throw new ImpossibleRow(`${this.column.field.name} is missing`);
    const time = this.parser.parse(cell);
    if (time === undefined) throw this.impossible(row, 'is not a date and time');
    const localMs = this.dayMs(time.date, row) + laterDays * DAY_MS + (time.clockMs ?? 0);
    if (time.offsetMs !== undefined) return localMs - time.offsetMs;
    const ownZone = this.column.zone === undefined ? this.zoneOf(row) : undefined;
    const zone = ownZone ?? this.zone;
    const clock = ownZone === undefined ? this.clock : this.clockOf(zone);
    if (clock === undefined) throw this.impossible(row, `is in ${quoted(zone)}, which is no time zone`);
    this.zoneUsed = ownZone === undefined ? zone : `the zone of column ${quoted(this.zones?.header ?? '')}`;
    const moment = typeof clock === 'number' ? localMs - clock : clock.toMoment(localMs);
    if (moment === undefined) throw this.impossible(row, `is in the hour that clocks skip in ${zone}`);
    return moment;
  }

  /** How far the clock on the wall was ahead of UTC where the row happened. A file in UTC does not tell. */
  wallOffsetMs(row: number, tMs: number): number {
    const ownZone = this.zoneOf(row) ?? 'UTC';
    const own = UTC.test(ownZone) ? undefined : this.clockOf(ownZone);
    if (own !== undefined) return typeof own === 'number' ? own : own.offsetAtMs(tMs);
    const { cells } = this.column;
    const offsetMs = this.parser.parse(cells[row] ?? '')?.offsetMs;
    this.hasLocalOffsets ??= cells.some((cell) => (this.parser.parse(cell)?.offsetMs ?? 0) !== 0);
    if (offsetMs !== undefined && this.hasLocalOffsets) return offsetMs;
    if (offsetMs === undefined && this.zoneOf(row) === undefined && !UTC.test(this.zone))
      return this.clock.offsetAtMs(tMs);
    this.wallZoneAssumed = this.settings.zone ?? this.settings.defaultZone;
    return this.usersClock.offsetAtMs(tMs);
  }

  impossible(row: number, fault: string): ImpossibleRow {
    return new ImpossibleRow(`${this.column.field.name} ${quoted(this.column.cells[row] ?? '')} ${fault}`);
  }

  /** A lone date is midnight, as spreadsheets write it; a whole column of them has lost its times. */
  checkIsWhole([timeField, dateField]: readonly [string, string]): void {
    const { cells } = this.column;
    if (cells.some((cell) => this.parser.parse(cell)?.clockMs !== undefined)) return;
    const [dateRow, clockRow] = [
      cells.findIndex((cell) => this.parser.parse(cell) !== undefined),
      cells.findIndex(clockIn),
    ];
    if (clockRow >= 0)
      throw this.unclear(
        dateField,
        clockRow,
        `has no date; name the column of dates with --column ${dateField}=HEADER`,
      );
    if (dateRow < 0) return;
    const { clockHeaders } = this.table;
    const flags = `--column ${timeField}=HEADER${this.column.field.name === dateField ? '' : ` --column ${dateField}=HEADER`}`;
    const advice =
      clockHeaders.length > 0
        ? `times of day are in ${listed(clockHeaders)}, so use ${flags}`
        : `if another column has it, use ${flags}`;
    throw this.unclear(timeField, dateRow, `has no time of day; ${advice}`);
  }

  private zoneOf(row: number): string | undefined {
    const name = this.zones?.cells[row] ?? '';
    return isMissing(name) ? undefined : name;
  }

  /** As a cell names it: a zone, or with CET and the like, an offset in ms. */
  private clockOf(name: string): LocalClock | number | undefined {
    if (!this.clocks.has(name)) {
      const offsetMs = /^(utc|gmt)?[+-][\d:]+$|^[a-z]+$/i.test(name) ? parseOffsetMs(name) : Number.NaN;
      const zone = name === 'CET/CEST' ? 'CET' : name;
      const isZone = name.includes('/') && IANAZone.isValidZone(zone);
      this.clocks.set(name, isZone ? new LocalClock(zone) : Number.isNaN(offsetMs) ? undefined : offsetMs);
    }
    return this.clocks.get(name);
  }

  private dayMs(date: WrittenDate, row: number): number {
    const isYearFirst = this.settings.dateOrder === 'ymd' && date.ymd !== undefined;
    const eitherMs = isYearFirst ? date.ymd : (date.dmy ?? date.mdy);
    if (eitherMs === undefined) throw this.impossible(row, `is not a real date in ${FIRST_YEAR} to ${LAST_YEAR}`);
    if (date.dmy === date.mdy && !date.mayStartWithYear) return eitherMs;
    this.orderUsed ??= this.settings.dateOrder ?? this.settleOrder(date, row);
    const dayMs = date[this.orderUsed];
    if (dayMs !== undefined) return dayMs;
    // Skipping it would leave the first twelve days of each month in, misread.
    throw this.unclear('date-order', row, `does not fit ${flagFor(this.settings, 'date-order', this.orderUsed)}`);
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
    if (proven === 'mixed')
      throw this.unclear('date-order', row, 'is among both day-first and month-first dates; write them alike');
    const order = proven ?? (date.isDotted ? 'dmy' : this.table.usualDateOrder);
    if (order !== undefined) return order;
    throw this.unclear('date-order', row, orderAdvice(this.settings, date.mayStartWithYear));
  }

  private unclear(topic: string, row: number, problem: string): OpenQuestion {
    const value = `${quoted(this.column.cells[row] ?? '')} in column ${quoted(this.column.header)}`;
    return new OpenQuestion(topic, this.table.lines[row] ?? 0, `${value} ${problem}`);
  }
}
