import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { Refusal } from './refusal.js';

type Table = readonly (readonly number[])[];

const [PLAIN, DEFLATED] = [0, 1];
const MAX_BYTES = 16_000_000;
/** In the order that they are written: like numbers lie together, and so deflate well. */
const COLUMNS = [
  [0, Number.POSITIVE_INFINITY],
  [1, Number.POSITIVE_INFINITY],
  [2, Number.POSITIVE_INFINITY],
  [3, 2],
  [4, 2],
] as const;

/** A number is stored as its difference from the one two places back, or in a row's first three from the row above. */
function guessAt(table: Table, row: number, place: number): number {
  return (place < 3 ? (row > 0 ? table[row - 1]?.[place] : 0) : table[row]?.[place - 2]) ?? 0;
}

function toBytes(table: Table): Buffer {
  const bytes = Buffer.allocUnsafe(8 * table.reduce((numbers, row) => numbers + row.length + 1, 1));
  let length = 0;
  const write = (value: number): void => {
    let rest = Math.abs(value);
    let byte = (rest % 64) + (value < 0 ? 64 : 0);
    for (rest = Math.floor(rest / 64); rest > 0; rest = Math.floor(rest / 128)) {
      bytes[length++] = byte + 128;
      byte = rest % 128;
    }
    bytes[length++] = byte;
  };
  write(table.length);
  for (const row of table) write(row.length);
  for (const [first, step] of COLUMNS)
    for (const [i, row] of table.entries())
      for (let place = first; place < row.length; place += step) write((row[place] ?? 0) - guessAt(table, i, place));
  return bytes.subarray(0, length);
}

const toText = (form: number, bytes: Buffer): string => Buffer.concat([Buffer.of(form), bytes]).toString('base64');

/** The same text on every peer. */
export function packTable(table: Table): string {
  return toText(PLAIN, toBytes(table));
}

/** Smaller, but its text depends on zlib's version, so it is for clients only. */
export function deflateTable(table: Table): string {
  return toText(DEFLATED, deflateRawSync(toBytes(table), { level: 4 }));
}

export function unpackTable(text: string, mostRows = Number.POSITIVE_INFINITY): number[][] {
  const bytes = bytesOf(text);
  let at = 0;
  const read = (): number => {
    let byte = bytes[at++] ?? unreadable('it ends too soon');
    const isNegative = (byte & 64) !== 0;
    let size = byte & 63;
    for (let weight = 64; byte >= 128; weight *= 128) {
      byte = bytes[at++] ?? unreadable('it ends too soon');
      size += (byte & 127) * weight;
    }
    return isNegative ? 0 - size : size;
  };
  // Each number takes a byte at least, so no count can make us allocate more than was sent.
  let room = bytes.length;
  const readCount = (): number => {
    const count = read();
    room -= count;
    return count >= 0 && room >= 0 ? count : unreadable('it ends too soon');
  };
  const rows = readCount();
  if (rows > mostRows) unreadable(`it has over ${mostRows} rows`);
  const table = Array.from({ length: rows }, () => new Array<number>(readCount()).fill(0));
  for (const [first, step] of COLUMNS) {
    for (const [i, row] of table.entries()) {
      for (let place = first; place < row.length; place += step) {
        row[place] = read() + guessAt(table, i, place);
        if (!Number.isSafeInteger(row[place])) unreadable('a number is too large');
      }
    }
  }
  return at === bytes.length ? table : unreadable('it goes on after its last row');
}

function bytesOf(text: string): Buffer {
  const all = Buffer.from(text, 'base64');
  if (all[0] === PLAIN) return all.subarray(1);
  if (all[0] !== DEFLATED) unreadable('its first byte is neither 0 nor 1');
  try {
    return inflateRawSync(all.subarray(1), { maxOutputLength: MAX_BYTES });
  } catch {
    return unreadable(`it does not inflate, or not to at most ${MAX_BYTES} bytes`);
  }
}

function unreadable(why: string): never {
  throw new Refusal('invalid', `the packed table cannot be read: ${why}`);
}

/** Version 1 kept pairs as one flat list. */
export function pairsIn(stored: string | readonly number[]): number[][] {
  if (typeof stored === 'string') return unpackTable(stored);
  return Array.from({ length: stored.length / 2 }, (_, i) => stored.slice(2 * i, 2 * i + 2));
}
