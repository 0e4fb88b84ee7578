import type { LedgerRecord } from '../../../../chaincode/contract/core/records.js';
import { recordText } from '../../../audit/attestation.js';
import { type CsvRows, csv } from '../../../report/csv.js';
import { dateAndTime, timeOfDay } from '../../../report/format.js';
import { print } from '../../output.js';
import { isoTime } from '../../times.js';
import type { Format } from './flags.js';

export const isCsv = (format: Format): boolean => format === 'csv' || format === 'excel';

/** Where the decimal mark is a comma, Excel wants semicolons; and it takes a file for UTF-8 only by its first character. */
export function printCsv(format: Format, header: readonly string[] | null, rows: CsvRows): void {
  const isExcel = format === 'excel';
  print((isExcel && header ? '\uFEFF' : '') + csv(header ? [header, ...rows] : rows, isExcel ? ';' : ','));
}

export const RECORD_COLUMNS = ['time', 'kind', 'bsp', 'evidence', 'what', 'logs', 'json'];

export function recordCells(record: LedgerRecord, zone: string): string[] {
  const { atMs, kind, bsp, evidence, logs } = record;
  return [isoTime(atMs, zone), kind, bsp, evidence, recordText(record, zone), logs.join(' '), JSON.stringify(record)];
}

/** With fixed widths, so that lines can be printed as they come. */
export function recordLine(record: LedgerRecord, zone: string): string {
  const { atMs, kind, bsp, evidence } = record;
  const time = dateAndTime(atMs, zone).replace(/\d\d:\d\d/, timeOfDay(atMs, zone));
  return [
    time,
    kind.padEnd(12),
    bsp.padEnd(6),
    evidence.padEnd(8),
    recordText(record, zone).replaceAll('\n', ' '),
  ].join('  ');
}
