import type { DateOrder, DecimalMark } from '../dataset.js';
import type { Unit } from '../values/units.js';
import type { Field, Publication } from './layout.js';

/** A row that may be a header, or the keys of a kind of record, with what stands below it. */
export interface Grid {
  line: number;
  headers: readonly string[];
  /** Most headers are figures, so it is a row of data, unless it names homes by their numbers. */
  isNumbered?: boolean;
  /** The first rows, to tell what each column holds. */
  sample: readonly (readonly string[])[];
  /** Where that is known before it is read. */
  rowCount?: number;
  /** The records have as many keys as are read, or more. */
  mayLackColumns?: boolean;
  /** Titles and the like, which may state the unit. */
  captions: readonly string[];
  /** Where in the file it is, if the file has other such places. */
  place?: string;
  /** What the format prescribes, for values that the file itself leaves open. */
  usualDecimalMark?: DecimalMark;
  usualDateOrder?: DateOrder;
  /** Visits each row. Only the cells at `positions` need be there. */
  read(positions: readonly number[], visit: (cells: readonly string[], line: number) => void): Promise<void> | void;
}

export const SAMPLE_ROWS = 50;

/** Where a field is in a file, and what its header tells. */
export interface ColumnMatch {
  field: Field;
  position: number;
  header: string;
  /** By the user or for the publisher, and not guessed. */
  isNamed: boolean;
  /** Whose figures it holds, in a file with columns for each home. */
  home?: string;
  unit?: Unit;
  zone?: string;
}

export interface Column extends ColumnMatch {
  cells: string[];
}

/** The columns in use of a file in any format, still as text. */
export interface Table extends Pick<Grid, 'usualDecimalMark' | 'usualDateOrder'> {
  path: string;
  columns: Column[];
  /** The line of each row. */
  lines: number[];
  /** Those of other columns that hold times of day. */
  clockHeaders: string[];
  publication?: Publication;
  /** It was made from a row for each value, so an empty cell means that nothing flowed. */
  isSparse?: boolean;
  /** Set when the file is not Unicode and names no encoding. */
  assumedEncoding?: string;
  /** While there are any, the table may lack fields that its reader needs. */
  questions: OpenQuestion[];
  notes: string[];
}

/** Something that the file leaves open, with the flag that settles it. Callers of a reader never see one. */
export class OpenQuestion extends Error {
  override readonly name: string = 'OpenQuestion';

  /** Of several questions on one `topic`, one is enough. */
  constructor(
    readonly topic: string,
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

export function keepRows(table: Table, isKept: (row: number) => boolean): void {
  const kept = table.lines.map((_, row) => isKept(row));
  table.lines = table.lines.filter((_, row) => kept[row]);
  for (const column of table.columns) column.cells = column.cells.filter((_, row) => kept[row]);
}
