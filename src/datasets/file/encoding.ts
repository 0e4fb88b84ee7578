import { TextDecoder } from 'node:util';
import { InputError } from '../../runtime/errors.js';

const BYTE_ORDER_MARKS: Record<string, string> = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };
const FOREIGN_FORMATS: Record<string, string> = {
  d0cf11e0: 'an Excel workbook of the old kind, or one with a password; save it as .xlsx without one, or as CSV',
  '1f8b': 'compressed with gzip; unpack it first',
  '25504446': 'a PDF document, not a table',
  fffe0000: 'in UTF-32; save it as UTF-8',
  '0000feff': 'in UTF-32; save it as UTF-8',
};
const MAX_CONTROL_SHARE = 0.05;

/** The encoding that the first bytes or the user state; undefined when neither does. */
export function statedEncoding(path: string, head: Buffer, given: string | undefined): string | undefined {
  const foreignFormat = bySignature(FOREIGN_FORMATS, head);
  if (foreignFormat !== undefined) throw new InputError(`${path}: the file is ${foreignFormat}`);
  const chosen = given === undefined ? undefined : canonicalName(given);
  if (given !== undefined && chosen === undefined) {
    throw new InputError(`--encoding: "${given}" is not known; use a name such as utf-8, utf-16le or windows-1252`);
  }
  return bySignature(BYTE_ORDER_MARKS, head) ?? chosen ?? unmarkedUtf16(head) ?? declaredInXml(head);
}

export function checkIsText(path: string, head: string): void {
  const controlCount = head.match(/[^\P{Cc}\t\r\n]/gu)?.length ?? 0;
  if (controlCount > head.length * MAX_CONTROL_SHARE) {
    throw new InputError(`${path}: the file is binary; expected CSV, JSON, XML or .xlsx`);
  }
}

function bySignature(signatures: Record<string, string>, head: Buffer): string | undefined {
  const hex = head.toString('hex', 0, 4);
  return Object.entries(signatures).find(([signature]) => hex.startsWith(signature))?.[1];
}

function canonicalName(label: string): string | undefined {
  const aliases: Record<string, string> = { cp932: 'shift_jis', cp936: 'gbk', cp949: 'euc-kr', cp950: 'big5' };
  try {
    return new TextDecoder(aliases[label.toLowerCase()] ?? label).encoding;
  } catch {
    return undefined;
  }
}

/** Latin text in UTF-16 has a zero in every other byte. */
function unmarkedUtf16(head: Buffer): string | undefined {
  const pattern = Array.from(head.subarray(0, 16), (byte) => (byte === 0 ? '0' : 'x')).join('');
  if (/^(x0)+$/.test(pattern)) return 'utf-16le';
  return /^(0x)+$/.test(pattern) ? 'utf-16be' : undefined;
}

/** A declaration of Unicode is left to the check of the bytes: editors keep it when they save as something else. */
function declaredInXml(head: Buffer): string | undefined {
  const label = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(head.toString('latin1', 0, 200))?.[1];
  return label === undefined || /^utf/i.test(label) ? undefined : canonicalName(label);
}
