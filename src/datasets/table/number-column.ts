import { InputError } from '../../runtime/errors.js';
import type { DecimalMark } from '../dataset.js';
import type { Settings } from '../options.js';
import { possibleMarks, provenMark, splitNumber, toInteger, type WrittenNumber } from '../values/number.js';
import { isMissing, keyOf, quoted } from '../values/text.js';
import { findUnit, isQuantity, type Quantity, type Unit, unitNames } from '../values/units.js';
import { provenConvention } from './convention.js';
import { ImpossibleRow } from './skip-log.js';
import type { Column, Table } from './table.js';

/** Reads a column as whole W, Wh or cents per MWh. */
export class NumberColumn {
  readonly unit: Unit | undefined;
  private markOfFile: DecimalMark | undefined;

  constructor(
    private readonly table: Table,
    private readonly column: Column,
    private readonly quantity: Quantity,
    private readonly settings: Settings,
  ) {
    this.unit = findUnit(quantity, settings.units[column.field.name] ?? '') ?? column.unit;
  }

  required(row: number): number {
    const value = this.optional(row);
    if (value === null) throw new ImpossibleRow(`${this.column.field.name} is missing`);
    return value;
  }

  optional(row: number): number | null {
    const cell = this.column.cells[row] ?? '';
    if (isMissing(cell)) return null;
    const number = splitNumber(cell);
    if (number === undefined) throw this.impossible(row, 'is not a number');
    const value = toInteger(number, this.markOf(number, row), this.unitOf(number, row).exponent);
    if (!Number.isSafeInteger(value)) throw this.impossible(row, 'is too large');
    return value;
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
    if (otherMark !== undefined) return given ?? this.settleMark(row);
    if (given !== undefined && (provenMark(number) ?? given) !== given) {
      throw this.unclear(row, `does not fit --decimal-mark "${given}"`);
    }
    return mark;
  }

  /** For a value such as 1.234: its own column decides, then the other columns in use, then the format. */
  private settleMark(row: number): DecimalMark {
    if (this.markOfFile !== undefined) return this.markOfFile;
    const numeric = this.table.columns.filter((column) => isQuantity(column.field.kind));
    const mark =
      provenConvention(this.column.cells, markProvenBy) ??
      provenConvention(
        numeric.flatMap((column) => column.cells),
        markProvenBy,
      ) ??
      this.table.usualDecimalMark;
    if (mark === undefined || mark === 'mixed') {
      throw this.unclear(row, 'may have decimals or thousands; use --decimal-mark . or --decimal-mark ,');
    }
    this.markOfFile = mark;
    return mark;
  }

  private unitOf({ suffix }: WrittenNumber, row: number): Unit {
    const isBare = suffix === '' || (this.quantity === 'price' && keyOf(suffix) === 'eur');
    const unit = isBare ? this.unit : findUnit(this.quantity, suffix);
    if (unit !== undefined) return unit;
    const names = unitNames(this.quantity).join(', ');
    if (!isBare) throw this.impossible(row, `is in none of ${names}`);
    throw this.unclear(row, `has no unit; use --unit ${this.column.field.name}=UNIT with one of ${names}`);
  }

  private unclear(row: number, problem: string): InputError {
    const value = `${quoted(this.column.cells[row] ?? '')} in column ${quoted(this.column.header)}`;
    return new InputError(`${this.table.path}, line ${this.table.lines[row]}: ${value} ${problem}`);
  }
}

function markProvenBy(cell: string): DecimalMark | undefined {
  const number = splitNumber(cell);
  return number && provenMark(number);
}
