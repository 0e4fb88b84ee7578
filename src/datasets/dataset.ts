export type DateOrder = 'dmy' | 'mdy';
export type DecimalMark = '.' | ',';

export interface ReadOptions {
  /** IANA zone of times that carry no offset; Europe/Amsterdam by default. */
  zone?: string;
  dateOrder?: DateOrder;
  decimalMark?: DecimalMark;
  /** For a file without a byte-order mark. */
  encoding?: string;
  /** Our field to the file's header. */
  columns?: Record<string, string>;
  /** Our field to its unit, such as `{ energy: 'kWh' }`. */
  units?: Record<string, string>;
}

export interface SkippedRow {
  line: number;
  reason: string;
}

export interface Dataset<Row> {
  /** Never empty: a file without a usable row is an InputError. */
  rows: Row[];
  skippedCount: number;
  /** The first 20, by line. */
  skipped: SkippedRow[];
  /** How the file was understood: columns, units, zone. */
  notes: string[];
}
