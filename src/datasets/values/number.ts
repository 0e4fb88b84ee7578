import type { DecimalMark } from '../dataset.js';
import { plainCharacters } from './text.js';

/** A number as it was written, before its decimal mark is known. */
export interface WrittenNumber {
  isNegative: boolean;
  /** Digits with their marks, such as `1.234,5`. */
  digits: string;
  exponent: number;
  /** What follows the number, such as `kWh`. */
  suffix: string;
}

const NUMBER =
  /^(?:€ ?)?([+-]?) ?(?:€ ?)?([.,]?\d(?:[\d.,'’ ]*\d)?[.,]?)(?:e([+-]?\d{1,3}))?(-?) ?([a-z€][a-z€/ ]*)?$/i;
const SPELLING: Record<DecimalMark, RegExp> = {
  '.': /^(\d*|[1-9]\d{0,2}([,'’ ]\d{3})+)(\.\d*)?$/,
  ',': /^(\d*|[1-9]\d{0,2}([.'’ ]\d{3})+)(,\d*)?$/,
};
const ALL_BUT_DIGITS_AND_MARK: Record<DecimalMark, RegExp> = { '.': /[^\d.]/g, ',': /[^\d,]/g };

export function splitNumber(cell: string): WrittenNumber | undefined {
  const text = plainCharacters(cell);
  const isBracketed = text.startsWith('(') && text.endsWith(')');
  const match = NUMBER.exec(isBracketed ? text.slice(1, -1) : text);
  if (match === null) return undefined;
  const [, sign, digits = '', exponent = '0', trailingSign, suffix = ''] = match;
  const minusCount = Number(isBracketed) + Number(sign === '-') + Number(trailingSign === '-');
  if (minusCount > 1) return undefined;
  // No one groups thousands in front of an exponent, so the mark in 1.234e3 is a decimal one; the zero shows it.
  const unambiguous = match[3] === undefined ? digits : `0${digits}`;
  return { isNegative: minusCount === 1, digits: unambiguous, exponent: Number(exponent), suffix };
}

/** The decimal marks under which the digits are a number; both for `1.234`, and one when it makes no difference. */
export function possibleMarks({ digits }: WrittenNumber): DecimalMark[] {
  if (!hasMark(digits)) return SPELLING['.'].test(digits) ? ['.'] : [];
  return (['.', ','] as const).filter((mark) => SPELLING[mark].test(digits));
}

/** The decimal mark that this number proves its file to use, if any. */
export function provenMark(number: WrittenNumber): DecimalMark | undefined {
  const marks = possibleMarks(number);
  return hasMark(number.digits) && marks.length === 1 ? marks[0] : undefined;
}

/** The number times 10^exponent, rounded half away from zero. Shifting in the text keeps 1.005 × 100 exact. */
export function toInteger(number: WrittenNumber, mark: DecimalMark, exponent: number): number {
  const decimal = number.digits.replace(ALL_BUT_DIGITS_AND_MARK[mark], '').replace(',', '.');
  const magnitude = Math.round(Number(`${decimal}e${number.exponent + exponent}`));
  return number.isNegative && magnitude !== 0 ? -magnitude : magnitude;
}

function hasMark(digits: string): boolean {
  return digits.includes('.') || digits.includes(',');
}
