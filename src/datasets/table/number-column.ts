import type { DecimalMark } from '../dataset.js';
import type { Settings } from '../options.js';
import { possibleMarks, provenMark, splitNumber, toInteger, type WrittenNumber } from '../values/number.js';
import { isMissing, keyOf, quoted } from '../values/text.js';
import { findUnit, type Quantity, type Unit, unitNames } from '../values/units.js';
import { markAdvice } from './column-questions.js';
import { provenConvention } from './convention.js';
import { type Field, quantitiesOf } from './layout.js';
import { markProvenBy } from './sample.js';
import { ImpossibleRow } from './skip-log.js';
import { type Column, OpenQuestion, SAMPLE_ROWS, type Table } from './table.js';

const HOURS_AND_MINUTES = /^(\d{1,4}):([0-5]\d)(?::([0-5]\d))?$/;

const UNIT_CAVEATS: Partial<Record<Field['kind'], string>> = {
  price: '. Prices in another currency have to be converted first',
  'capacity price': '. Prices in another currency or for another period have to be converted first',
  money: '. Amounts in another currency have to be converted first',
  flow: '. Give an energy where a value is what flowed in its interval, or a meter reading',
};

/** A file of homes has thousands of columns that may each ask. */
const marksByTable = new WeakMap<Table, DecimalMark | 'mixed' | undefined>();

function markOfTable(table: Table): DecimalMark | 'mixed' | undefined {
  if (!marksByTable.has(table)) {
    const numbers = table.columns.flatMap(({ field, cells }) => (quantitiesOf(field).length > 0 ? cells : []));
    marksByTable.set(table, provenConvention(numbers, markProvenBy));
  }
  return marksByTable.get(table);
}

/** Reads a column as whole W, Wh, cents per MWh or ms. */
export class NumberColumn {
  /** The column's, or else that of its first values. */
  readonly unit: Unit | undefined;
  readonly header: string;
  readonly isEmpty: boolean;
  private readonly bareUnit: Unit | undefined;
  private readonly quantities: readonly Quantity[];
  private markOfFile: DecimalMark | undefined;

  constructor(
    private readonly table: Table,
    private readonly column: Column,
    private readonly settings: Settings,
  ) {
    const possible = quantitiesOf(column.field);
    const firstRow = Math.max(0, column.cells.findIndex(Boolean));
    const filled = column.cells.slice(firstRow, firstRow + SAMPLE_ROWS);
    this.header = column.header;
    this.isEmpty = column.cells.every(isMissing);
    this.bareUnit = findUnit(possible, settings.units[column.field.name] ?? '') ?? column.unit;
    this.unit =
      this.bareUnit ?? filled.map((cell) => findUnit(possible, splitNumber(cell)?.suffix ?? '')).find(Boolean);
    this.quantities = this.unit ? [this.unit.quantity] : possible;
  }

  required(row: number): number {
    const value = this.optional(row);
    if (value === null) throw new ImpossibleRow(`${this.column.field.name} is missing`);
    return value;
  }

  /** With `moreDigits`, in thousandths or the like. */
  optional(row: number, moreDigits = 0): number | null {
    const cell = this.column.cells[row] ?? '';
    if (isMissing(cell)) return null;
    const [, hours, minutes, seconds = 0] =
      (this.column.field.kind === 'duration' && HOURS_AND_MINUTES.exec(cell)) || [];
    if (hours !== undefined) return 1_000 * (3_600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
    const number = splitNumber(cell);
    if (number === undefined) throw this.impossible(row, 'is not a number');
    const { exponent, factor = 1 } = this.unitOf(number, row);
    const value = factor * toInteger(number, this.markOf(number, row), exponent + moreDigits);
    if (!Number.isSafeInteger(value)) throw this.impossible(row, 'is too large');
    return value;
  }

  isMissingAt(row: number): boolean {
    return isMissing(this.column.cells[row] ?? '');
  }

  /** Each of them may raise a question of its own about a row. */
  probes(): ((row: number) => unknown)[] {
    return (['unitOf', 'markOf'] as const).map((check) => (row) => {
      const number = splitNumber(this.column.cells[row] ?? '');
      return number && this[check](number, row);
    });
  }

  /** Why a guessed column is probably something else. */
  misfit(): string | undefined {
    const filled = this.column.cells.filter((cell) => !isMissing(cell));
    if (filled.filter((cell) => splitNumber(cell) !== undefined).length < filled.length / 2) return 'holds no numbers';
    return this.unit === undefined ? `has no unit; --unit ${this.column.field.name}=UNIT takes it in` : undefined;
  }

  /** Whether more of its values are below zero than above. */
  isMostlyNegative(): boolean {
    let balance = 0;
    for (const cell of this.column.cells) {
      const number = splitNumber(cell);
      if (number !== undefined && /[1-9]/.test(number.digits)) balance += number.isNegative ? -1 : 1;
    }
    return balance < 0;
  }

  impossible(row: number, fault: string): ImpossibleRow {
    return new ImpossibleRow(`${this.column.field.name} ${quoted(this.column.cells[row] ?? '')} ${fault}`);
  }

  private markOf(number: WrittenNumber, row: number): DecimalMark {
    const given = this.settings.decimalMark;
    const [mark, otherMark] = possibleMarks(number);
    if (mark === undefined) throw this.impossible(row, 'is not a number');
    if (otherMark !== undefined && this.table.publication?.isUngrouped)
      return given ?? (number.digits.includes(',') ? ',' : '.');
    if (otherMark !== undefined) return given ?? this.settleMark(row);
    if (given !== undefined && (provenMark(number) ?? given) !== given) {
      throw this.unclear('decimal-mark', row, `does not fit --decimal-mark "${given}"`);
    }
    return mark;
  }

  /** For a value such as 1.234: its own column decides, then the other columns in use, then the format. */
  private settleMark(row: number): DecimalMark {
    if (this.markOfFile !== undefined) return this.markOfFile;
    const mark =
      provenConvention(this.column.cells, markProvenBy) ?? markOfTable(this.table) ?? this.table.usualDecimalMark;
    if (mark === undefined || mark === 'mixed') {
      throw this.unclear('decimal-mark', row, markAdvice(this.settings));
    }
    this.markOfFile = mark;
    return mark;
  }

  private unitOf({ suffix }: WrittenNumber, row: number): Unit {
    const { name, kind } = this.column.field;
    const isBare = suffix === '' || (kind.endsWith('price') && keyOf(suffix) === 'eur');
    const unit = isBare ? this.bareUnit : findUnit(this.quantities, suffix);
    if (unit !== undefined) return unit;
    const names = unitNames(this.quantities);
    if (!isBare) throw this.impossible(row, `is in none of ${names}`);
    const caveat = UNIT_CAVEATS[kind] ?? '';
    throw this.unclear(`unit of ${name}`, row, `has no unit; use --unit ${name}=UNIT with one of ${names}${caveat}`);
  }

  private unclear(topic: string, row: number, problem: string): OpenQuestion {
    const value = `${quoted(this.column.cells[row] ?? '')} in column ${quoted(this.header)}`;
    return new OpenQuestion(topic, this.table.lines[row] ?? 0, `${value} ${problem}`);
  }
}
