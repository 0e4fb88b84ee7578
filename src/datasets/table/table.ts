import type { DateOrder, DecimalMark } from '../dataset.js';
import type { Unit } from '../values/units.js';
import type { Field } from './layout.js';

/** Where a field is in a file, and what its header tells. */
export interface ColumnMatch {
  field: Field;
  position: number;
  header: string;
  unit: Unit | undefined;
  zone: string | undefined;
}

export interface Column extends ColumnMatch {
  cells: string[];
}

/** The columns in use of a file in any format, still as text. */
export interface Table {
  path: string;
  columns: Column[];
  /** The line of each row. */
  lines: number[];
  /** What the format prescribes, for values that the file itself leaves open. */
  usualDecimalMark?: DecimalMark;
  usualDateOrder?: DateOrder;
  /** Set when the file is not Unicode and names no encoding. */
  assumedEncoding?: string;
}
