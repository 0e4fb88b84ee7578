import { Info } from 'luxon';
import type { DateOrder } from '../dataset.js';
import { keyOf } from './text.js';

/** A calendar day as UTC ms of its midnight, under each order of day and month that makes it exist. */
export interface WrittenDate {
  dmy: number | undefined;
  mdy: number | undefined;
  /** For 24-01-15, which nothing but the user can show to start with the year. */
  ymd: number | undefined;
  /** With dots, the day comes first in every locale that we know. */
  isDotted: boolean;
  /** 24-01-15 may also start with the year, so it proves no order. */
  mayStartWithYear: boolean;
}

export const FIRST_YEAR = 1990;
export const LAST_YEAR = 2099;

const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$|^(\d{4})(\d\d)(\d\d)$/;
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/;
const DAY_THEN_NAME = /^(?<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?<month>\p{L}+)[-/., ]*(?<year>\d{4}|\d\d)$/u;
const NAME_THEN_DAY = /^(?<month>\p{L}+)[-/. ]+(?<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?<year>\d{4}|\d\d)$/u;
const LEADING_WEEKDAY = /^\p{L}+\.?,? +/u;

let monthsByKey: Map<string, number> | undefined;

export function parseDate(text: string): WrittenDate | undefined {
  return parseBareDate(text) ?? parseBareDate(text.replace(LEADING_WEEKDAY, ''));
}

/** The order that this date proves its file to use, if any. */
export function provenOrder(date: WrittenDate): DateOrder | undefined {
  if (date.mayStartWithYear || (date.dmy === undefined) === (date.mdy === undefined)) return undefined;
  return date.dmy === undefined ? 'mdy' : 'dmy';
}

function parseBareDate(text: string): WrittenDate | undefined {
  const yearFirst = YEAR_FIRST.exec(text);
  if (yearFirst !== null) {
    const [year = 0, month = 0, day = 0] = yearFirst.slice(1).filter(Boolean).map(Number);
    return inEitherOrder(midnightMs(year, month, day));
  }
  const yearLast = YEAR_LAST.exec(text);
  if (yearLast !== null) {
    const [, first, separator, second, year = ''] = yearLast;
    return {
      dmy: midnightMs(fullYear(year), Number(second), Number(first)),
      mdy: midnightMs(fullYear(year), Number(first), Number(second)),
      ymd: year.length === 2 ? midnightMs(fullYear(first ?? ''), Number(second), Number(year)) : undefined,
      isDotted: separator === '.',
      mayStartWithYear: separator === '-' && year.length === 2,
    };
  }
  const named = (DAY_THEN_NAME.exec(text) ?? NAME_THEN_DAY.exec(text))?.groups;
  const month = named && monthNumber(named.month ?? '');
  if (named === undefined || month === undefined) return undefined;
  return inEitherOrder(midnightMs(fullYear(named.year ?? ''), month, Number(named.day)));
}

export function inEitherOrder(dayMs: number | undefined): WrittenDate {
  return { dmy: dayMs, mdy: dayMs, ymd: dayMs, isDotted: false, mayStartWithYear: false };
}

function fullYear(digits: string): number {
  return Number(digits) + (digits.length === 2 ? 2000 : 0);
}

function midnightMs(year: number, month: number, day: number): number | undefined {
  if (year < FIRST_YEAR || year > LAST_YEAR || month < 1 || month > 12) return undefined;
  const dayMs = Date.UTC(year, month - 1, day);
  return new Date(dayMs).getUTCDate() === day ? dayMs : undefined;
}

function monthNumber(name: string): number | undefined {
  monthsByKey ??= new Map([
    ['mrz', 3],
    ['maerz', 3],
    ...['en-GB', 'en-US', 'nl', 'de', 'fr'].flatMap((locale) =>
      (['long', 'short'] as const).flatMap((length) =>
        Info.months(length, { locale }).map((month, index): [string, number] => [keyOf(month), index + 1]),
      ),
    ),
  ]);
  return monthsByKey.get(keyOf(name));
}
