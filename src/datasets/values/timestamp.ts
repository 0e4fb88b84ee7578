import { FIRST_YEAR, inEitherOrder, LAST_YEAR, parseDate, type WrittenDate } from './date.js';
import { plainCharacters } from './text.js';

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** A date and time as they were written, before the order of day and month and the zone are known. */
export interface WrittenTime {
  date: WrittenDate;
  /** Since midnight; absent when only a date was written. */
  clockMs?: number;
  offsetMs?: number;
}

/** Keeps the search for a clock time quick in a cell that holds something else. */
const MAX_LENGTH = 100;
const CLOCK =
  /(?:^|(?<=\d)T|[\s;,_]+(?:(?:at|om|um) )?)(\d\d?)([:.])(\d\d)(?:\2(\d\d)([.,]\d+)?)? ?(?:([ap])\.?m\.?|uur|uhr)? ?(z|[a-z]{3,4}|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?(?:\[[\w/+-]+\])?$/i;
const COMPACT = /^((?:19|20)\d{6})[T _]?(\d\d)(\d\d)(\d\d)?(z|[+-][\d:]+)?$/i;
const PLAIN_NUMBER = /^\d+([.,]\d+)?$/;
const NAMED_OFFSETS_HOURS: Record<string, number> = { z: 0, utc: 0, gmt: 0, cet: 1, mez: 1, cest: 2, mesz: 2 };
const SPREADSHEET_DAYS_BEFORE_1970 = 25_569;
const EARLIEST_MS = Date.UTC(FIRST_YEAR, 0);
const LATEST_MS = Date.UTC(LAST_YEAR + 1, 0);

/** Remembers the last date, since a series repeats it on thousands of rows. */
export class TimestampParser {
  private dateText = '';
  private date: WrittenDate | undefined;

  parse(cell: string): WrittenTime | undefined {
    if (cell.length > MAX_LENGTH) return undefined;
    const text = startOfInterval(plainCharacters(cell)).replace(COMPACT, spellOutCompact);
    const clock = CLOCK.exec(text);
    const date = this.parseDate(clock === null ? text : text.slice(0, clock.index));
    if (date === undefined) return PLAIN_NUMBER.test(text) ? fromNumber(Number(text.replace(',', '.'))) : undefined;
    if (clock === null) return { date };
    const clockMs = sinceMidnightMs(clock);
    const offsetMs = clock[7] === undefined ? undefined : parseOffsetMs(clock[7]);
    return clockMs === undefined || Number.isNaN(offsetMs) ? undefined : { date, clockMs, offsetMs };
  }

  private parseDate(text: string): WrittenDate | undefined {
    if (text !== this.dateText) this.date = parseDate(text);
    this.dateText = text;
    return this.date;
  }
}

/** Whether the cell is a time of day without a date. */
export function isClockOnly(cell: string): boolean {
  return cell.length <= MAX_LENGTH && CLOCK.exec(startOfInterval(plainCharacters(cell)))?.index === 0;
}

/** `00:00 - 00:15` stands for its start, but in `1 May 2025 - 00:15` the dash only joins date and time. */
function startOfInterval(text: string): string {
  const dash = text.indexOf(' - ');
  if (dash < 0) return text;
  const start = text.slice(0, dash);
  return start.includes(':') ? start : text.replace(' - ', ' ');
}

function spellOutCompact(_: string, date: string, hour: string, minute: string, second = '00', offset = ''): string {
  return `${date} ${hour}:${minute}:${second}${offset}`;
}

function sinceMidnightMs(clock: RegExpExecArray): number | undefined {
  const [, hourText, , minuteText, secondText = '0', fraction, half] = clock;
  const [hour, minute, second] = [Number(hourText), Number(minuteText), Number(secondText)];
  if (minute > 59 || second > 59 || (half !== undefined && hour > 12)) return undefined;
  const hourOfDay = half === undefined ? hour : (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  const fractionMs = fraction === undefined ? 0 : Math.round(Number(`0.${fraction.slice(1)}`) * 1000);
  const clockMs = hourOfDay * HOUR_MS + minute * MINUTE_MS + second * 1000 + fractionMs;
  return clockMs <= DAY_MS ? clockMs : undefined;
}

/** NaN for an offset that we do not know. */
function parseOffsetMs(text: string): number {
  const match = /([+-])(\d\d?):?(\d\d)?$/.exec(text);
  if (match === null) return (NAMED_OFFSETS_HOURS[text.toLowerCase()] ?? Number.NaN) * HOUR_MS;
  const [hours, minutes] = [Number(match[2]), Number(match[3] ?? 0)];
  if (hours > 14 || minutes > 59) return Number.NaN;
  return (match[1] === '-' ? -1 : 1) * (hours * HOUR_MS + minutes * MINUTE_MS);
}

/** Spreadsheet days, Unix seconds and Unix ms: within the years we accept, their ranges do not overlap. */
function fromNumber(value: number): WrittenTime | undefined {
  const spreadsheetMs = Math.round(((value - SPREADSHEET_DAYS_BEFORE_1970) * DAY_MS) / 1000) * 1000;
  const readingsMs = [spreadsheetMs, Math.round(value * 1000), Math.round(value)];
  const ms = readingsMs.find((candidateMs) => candidateMs >= EARLIEST_MS && candidateMs < LATEST_MS);
  if (ms === undefined) return undefined;
  const clockMs = ms % DAY_MS;
  const date = inEitherOrder(ms - clockMs);
  if (ms !== spreadsheetMs) return { date, clockMs, offsetMs: 0 };
  return Number.isInteger(value) ? { date } : { date, clockMs };
}
