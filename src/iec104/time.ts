import { DateTime } from 'luxon';

export const TIME_BYTES = 7;
const CENTURY = 2_000;

/** CP56Time2a: what a wall clock shows, in a zone that the two stations have agreed on. */
export interface WallTime {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly msOfMinute: number;
  /** 1 is Monday, and 0 says nothing. */
  readonly weekday: number;
  readonly isSummer: boolean;
  readonly isInvalid: boolean;
}

export function readTime(bytes: Buffer, at: number): WallTime {
  const byte = (index: number): number => bytes.readUInt8(at + index);
  return {
    year: CENTURY + (byte(6) & 0x7f),
    month: byte(5) & 0x0f,
    day: byte(4) & 0x1f,
    hour: byte(3) & 0x1f,
    minute: byte(2) & 0x3f,
    msOfMinute: bytes.readUInt16LE(at),
    weekday: byte(4) >> 5,
    isSummer: byte(3) >= 0x80,
    isInvalid: byte(2) >= 0x80,
  };
}

export function timeBytes(time: WallTime): number[] {
  return [
    time.msOfMinute & 0xff,
    time.msOfMinute >> 8,
    time.minute | (time.isInvalid ? 0x80 : 0),
    time.hour | (time.isSummer ? 0x80 : 0),
    time.day | (time.weekday << 5),
    time.month,
    (time.year - CENTURY) & 0x7f,
  ];
}

export function wallTimeOf(tMs: number, zone: string): WallTime {
  const { year, month, day, hour, minute, second, millisecond, isInDST } = DateTime.fromMillis(tMs, { zone });
  const msOfMinute = 1_000 * second + millisecond;
  return { year, month, day, hour, minute, msOfMinute, weekday: 0, isSummer: isInDST, isInvalid: false };
}

/** Null if it is marked invalid or is no date. The summer bit decides in the hour that comes twice. */
export function instantMsOf(time: WallTime, zone: string): number | null {
  const { year, month, day, hour, minute, msOfMinute } = time;
  const start = DateTime.fromObject({ year, month, day, hour, minute }, { zone });
  if (time.isInvalid || !start.isValid || hour > 23 || msOfMinute >= 60_000) return null;
  const meant = start.getPossibleOffsets().find(({ isInDST }) => isInDST === time.isSummer) ?? start;
  return meant.toMillis() + msOfMinute;
}

export function timeText({ year, month, day, hour, minute, msOfMinute }: WallTime): string {
  const two = (part: number): string => String(part).padStart(2, '0');
  const seconds = (msOfMinute / 1_000).toFixed(3).padStart(6, '0');
  return `${year}-${two(month)}-${two(day)}T${two(hour)}:${two(minute)}:${seconds}`;
}
