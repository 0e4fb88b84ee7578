import { DAY_MS, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { FIRST_YEAR, inEitherOrder, LAST_YEAR, parseDate, type WrittenDate } from './date.js';
import { plainCharacters } from './text.js';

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
  /(?:^|(?<=\d)T|[\s;,_]+(?:(?:at|om|um) )?)(\d\d?)([:.])(\d\d)(?:\2(\d\d)([.,]\d+)?)? ?(?:([ap])\.?m\.?|uur|uhr)? ?(z|[a-z]{3,4}|(?:[a-z]{3,4})?[+-]\d\d?(?::?\d\d)?)?(?:\[[\w/+-]+\])?$/i;
const COMPACT = /^((?:19|20)\d{6})[T _]?(\d\d)(\d\d)(\d\d)?(z|[+-][\d:]+)?$/i;
const PLAIN_NUMBER = /^\d+([.,]\d+)?$/;
const NAMED_OFFSETS_HOURS = new Map(
  Object.entries({
    ...{ z: 0, utc: 0, gmt: 0, wet: 0, bst: 1, west: 1, cet: 1, mez: 1, cest: 2, mesz: 2, eet: 2, eest: 3 },
    ...{ edt: -4, est: -5, cdt: -5, mdt: -6, mst: -7, pdt: -7, pst: -8 },
  }),
);
/** JavaScript and Go name the zone once more after its offset. */
const ZONE_AFTER_OFFSET = /(?<=[+-]\d\d:?\d\d) (\([^()]*\)|[A-Z]{3,5})$/;
const BRACKETED_ZONE = /\(([a-z]{3,4})\)$/i;
/** As C and Python write it: Wed May 14 18:05:00 2025. */
const YEAR_AFTER_CLOCK = /^(\p{L}+ \p{L}+) +(\d\d?) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})$/u;
const INTERVAL_MARK = / - | ?-> ?| (?:to|bis|tot) |(?<=Z|:\d\d)\/(?=\d{4}-)/;
/** `00 - 01` or `00:00-00:15`, alone or after a date. After an ISO date the second form is a time with its offset. */
const SHORT_INTERVAL =
  /^((?:\d\d?[./]\d\d?[./]\d{2,4}|\d\d?-\d\d?-\d{4}|\d{4}-\d\d-\d\d(?= \d\d? ?-)),? )?(\d\d?)(:\d\d)? ?- ?(\d\d?)(:\d\d)?$/;
const SPREADSHEET_DAYS_BEFORE_1970 = 25_569;
const EARLIEST_MS = Date.UTC(FIRST_YEAR, 0);
const LATEST_MS = Date.UTC(LAST_YEAR + 1, 0);

/** Remembers the last date, since a series repeats it on thousands of rows. */
export class TimestampParser {
  private dateText = '';
  private date: WrittenDate | undefined;

  parse(cell: string): WrittenTime | undefined {
    if (cell.length > MAX_LENGTH) return undefined;
    const text = inUsualForm(cell);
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

/** The time of day in a cell that has no date; of an interval, its start. */
export function clockIn(cell: string): string | undefined {
  const text = cell.length <= MAX_LENGTH ? startOfInterval(plainCharacters(cell)) : '';
  return CLOCK.exec(text)?.index === 0 ? text : undefined;
}

function inUsualForm(cell: string): string {
  const text = startOfInterval(plainCharacters(cell)).replace(COMPACT, spellOutCompact);
  if (!/[a-z]{3}/i.test(text)) return text;
  return text.replace(ZONE_AFTER_OFFSET, '').replace(BRACKETED_ZONE, '$1').replace(YEAR_AFTER_CLOCK, '$1 $2 $4 $3');
}

/** `00:00 - 00:15` stands for its start, but in `1 May 2025 - 00:15` the dash only joins date and time. */
function startOfInterval(text: string): string {
  const [, date = '', hour, minutes = ':00', endHour, endMinutes = ':00'] = SHORT_INTERVAL.exec(text) ?? [];
  if (hour !== undefined) {
    const lengthMin = 60 * (Number(endHour) - Number(hour)) + Number(endMinutes.slice(1)) - Number(minutes.slice(1));
    // A longer one is a time with its offset. Where the clocks change, an hour's interval spans none or two.
    if ((lengthMin + 24 * 60) % (24 * 60) <= 120) return `${date}${hour}${minutes}`;
  }
  const mark = INTERVAL_MARK.exec(text);
  if (mark === null) return text;
  const start = text.slice(0, mark.index);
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
export function parseOffsetMs(text: string): number {
  const match = /([+-])(\d\d?):?(\d\d)?$/.exec(text);
  if (match === null) return (NAMED_OFFSETS_HOURS.get(text.toLowerCase()) ?? Number.NaN) * HOUR_MS;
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
