import { z } from 'zod';

export const FILE_KINDS = [
  'signal',
  'prices',
  'energy-prices',
  'capacity-prices',
  'sessions',
  'load',
  'homes',
  'user-power',
  'chargers',
  'statement',
] as const;
export type FileKind = (typeof FILE_KINDS)[number];

export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];
export const DECIMAL_MARKS = ['.', ','] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];
export const ENERGY_FORMS = ['interval', 'readings'] as const;
export const TIME_MARKS = ['start', 'end'] as const;

/** What a user can say about one file. */
export interface FileOptions {
  /** IANA zone of this file's times that carry no offset. It overrides what is known of the publisher. */
  zone?: string;
  dateOrder?: DateOrder;
  decimalMark?: DecimalMark;
  /** For a file without a byte-order mark. */
  encoding?: string;
  /** Of a workbook; without it, the first that has the columns. */
  sheet?: string;
  /** Whether a load file's energies are those of each interval, or a meter's running readings. */
  energyAs?: (typeof ENERGY_FORMS)[number];
  /** Which end of its interval a row's time is. */
  timeMarks?: (typeof TIME_MARKS)[number];
  /** Our field to the file's header. Several headers are added up, and an empty one leaves the field out. */
  columns?: Record<string, string | string[]>;
  /** Our field to its unit, such as `{ energy: 'kWh' }`. */
  units?: Record<string, string>;
  /** Header to value: only such rows are read. */
  where?: Record<string, string>;
}

const texts = z.record(z.string(), z.string());

export const fileOptionsSchema = z
  .strictObject({
    zone: z.string(),
    dateOrder: z.enum(DATE_ORDERS),
    decimalMark: z.enum(DECIMAL_MARKS),
    encoding: z.string(),
    sheet: z.string(),
    energyAs: z.enum(ENERGY_FORMS),
    timeMarks: z.enum(TIME_MARKS),
    columns: z.record(z.string(), z.union([z.string(), z.array(z.string())])),
    units: texts,
    where: texts,
  })
  .partial() satisfies z.ZodType<FileOptions>;

export interface ReadOptions extends FileOptions {
  /** For where neither `zone`, the file nor its publisher tells one; Europe/Amsterdam by default. */
  defaultZone?: string;
  /** Other files are read by the same command, so a flag that is advised names this one. */
  isOneOfSeveral?: boolean;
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
