import type { DateOrder, FileKind, FileOptions } from '../dataset.js';
import type { Quantity } from '../values/units.js';

export interface Field {
  /** As `--column` and `--unit` name it. */
  name: string;
  /** A `flow` is a power, which a series may also give as energy. */
  kind: Quantity | 'flow' | 'time' | 'text';
  /**
   * Its usual headers without unit or zone, in ranks, each a list separated by commas. A lower rank counts only
   * when no column has a higher one. An empty entry stands for a header that is blank or only a unit.
   */
  headers: readonly string[];
  /** Columns for each tariff or phase are added up. */
  isSummed?: boolean;
  /** A guessed column that does not fit is left out, and not asked about. */
  isDispensable?: boolean;
  /** It is needed, unless the user says that the file has none. */
  isWaivable?: boolean;
  /** Failing a usual header, any with a unit of its kind will do. */
  goesByUnit?: boolean;
}

export function quantitiesOf({ kind }: Field): Quantity[] {
  if (kind === 'time' || kind === 'text') return [];
  return kind === 'flow' ? ['power', 'energy'] : [kind];
}

/** What a publisher's files leave unsaid. They are known by having all these headers, and one that fits `mark`. */
export interface Publication {
  name: string;
  kinds: readonly FileKind[];
  headers: readonly string[];
  mark?: RegExp;
  /** Those of the headers that a JSON or XML file leaves out when they have no value. */
  omissible?: readonly string[];
  /** Field to header, where that is not a usual one. */
  columns?: Readonly<Record<string, string>>;
  /** For columns that state none, unless the user has named another column than the usual one. */
  units?: Readonly<Record<string, string>>;
  zone?: string;
  dateOrder?: DateOrder;
  /** It never groups thousands, so 19,983 and 19.983 both have decimals. */
  isUngrouped?: boolean;
  timeMarks?: FileOptions['timeMarks'];
}

/** The ways to meet one need, best first: each is a set of fields. */
export type Need = readonly (readonly string[])[];

/** What a reader looks for in a file. */
export interface Layout {
  /** For messages: "a file of ...". */
  content: string;
  fields: readonly Field[];
  /** A field in none of them is optional. */
  needs: readonly Need[];
  /** Each time of day, with the field that holds its date where the file has the two apart. */
  times?: readonly (readonly [time: string, date: string])[];
  /** It has a row for each time. */
  isSeries?: boolean;
  /** How much of a text file it takes to hold the header and some rows, where that is more than usual. */
  headBytes?: number;
  /** It may have a series for each value of this field. */
  seriesKey?: Field;
  /** The fields of a file with a row for each value, in which `key` says what the value is. */
  long?: { key: Field; value: Field };
}
