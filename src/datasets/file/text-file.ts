import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { TextDecoder } from 'node:util';
import { codeOf, InputError } from '../../runtime/errors.js';
import { checkIsText, statedEncoding } from './encoding.js';

const MAX_FILE_MB = 256;
/** A month by the second fits. */
const MAX_LINES = 3_000_000;
const HEAD_BYTES = 65_536;
const WESTERN_CODE_PAGE = 'windows-1252';
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;

export interface TextFile {
  path: string;
  sizeBytes: number;
  encoding: string;
  isEncodingAssumed: boolean;
  /** The start of the text, to find the format and the header in. */
  head: string;
}

interface FileHead {
  sizeBytes: number;
  bytes: Buffer;
}

export async function headOf(path: string, headBytes: number = HEAD_BYTES): Promise<FileHead> {
  const stats = await stat(path);
  if (stats.isDirectory()) throw new InputError(`${path}: this is a directory; name a file in it`);
  if (!stats.isFile()) throw new InputError(`${path}: this is a pipe or a device; save the data to a file first`);
  checkSize(path, stats.size, MAX_FILE_MB, 'a file');
  return { sizeBytes: stats.size, bytes: await buffer(createReadStream(path, { end: headBytes - 1 })) };
}

export async function openTextFile(
  path: string,
  { sizeBytes, bytes: headBytes }: FileHead,
  givenEncoding: string | undefined,
): Promise<TextFile> {
  const stated = statedEncoding(path, headBytes, givenEncoding);
  checkIsText(path, decode(headBytes, stated ?? 'utf-8'));
  const { isUtf8 } = await survey(path);
  const encoding = stated ?? (isUtf8 ? 'utf-8' : WESTERN_CODE_PAGE);
  const head = withLineFeeds(decode(headBytes, encoding));
  if (head.trim() === '') throw new InputError(`${path}: the file is empty`);
  return { path, sizeBytes, encoding, isEncodingAssumed: stated === undefined && !isUtf8, head };
}

/** The text in pieces, every line end a line feed. */
export async function* textPieces(file: TextFile): AsyncGenerator<string> {
  const decoder = new TextDecoder(file.encoding);
  let endedInCarriageReturn = false;
  for await (const bytes of createReadStream(file.path)) {
    const text = decoder.decode(bytes, { stream: true });
    yield withLineFeeds(endedInCarriageReturn && text.startsWith('\n') ? text.slice(1) : text);
    endedInCarriageReturn = text.endsWith('\r');
  }
}

export function checkSize(path: string, sizeBytes: number, limitMb: number, kind: string): void {
  const sizeMb = Math.ceil(sizeBytes / 1e6);
  if (sizeMb > limitMb)
    throw new InputError(`${path}: ${sizeMb} MB is over the ${limitMb} MB limit for ${kind}; split it`);
}

/** One fast pass over the bytes, so that too long a file is refused before any of it is parsed. */
async function survey(path: string): Promise<{ isUtf8: boolean }> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  let isUtf8 = true;
  let lineCount = 0;
  for await (const bytes of createReadStream(path, { highWaterMark: 1 << 20 })) {
    lineCount += Math.max(countOf(LINE_FEED, bytes), countOf(CARRIAGE_RETURN, bytes));
    if (lineCount > MAX_LINES) {
      throw new InputError(`${path}: the file is over the limit of ${MAX_LINES.toLocaleString('en')} lines; split it`);
    }
    isUtf8 &&= canDecode(decoder, bytes);
  }
  return { isUtf8: isUtf8 && canDecode(decoder, undefined) };
}

function canDecode(decoder: TextDecoder, bytes: Buffer | undefined): boolean {
  try {
    decoder.decode(bytes, { stream: bytes !== undefined });
    return true;
  } catch (error) {
    if (codeOf(error) === 'ERR_ENCODING_INVALID_ENCODED_DATA') return false;
    throw error;
  }
}

function countOf(byte: number, bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(byte); at >= 0; at = bytes.indexOf(byte, at + 1)) count += 1;
  return count;
}

/** Without `stream`, Node 20 reads Windows-1252 as Latin-1 and loses the euro sign. */
function decode(bytes: Buffer, encoding: string): string {
  return new TextDecoder(encoding).decode(bytes, { stream: true });
}

function withLineFeeds(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}
