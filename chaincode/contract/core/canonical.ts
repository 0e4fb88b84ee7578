import { createHash } from 'node:crypto';

/** JSON with sorted keys and integers only, so that every endorser writes the same bytes. */
export function canonicalJson(value: unknown): string {
  if (typeof value === 'number') {
    if (!Number.isSafeInteger(value)) throw new Error(`${value} is not an exact integer`);
    return String(value);
  }
  if (isIntegerList(value) || isIntegerTable(value)) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(canonicalJson).join(',')}]`;
  if (value === null || typeof value !== 'object') return JSON.stringify(value);
  const fields = Object.entries(value)
    .filter(([, field]) => field !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, field]) => `${JSON.stringify(name)}:${canonicalJson(field)}`);
  return `{${fields.join(',')}}`;
}

/** Readings come by the hundred thousand, and native code is several times quicker with them. */
export function isIntegerTable(value: unknown): value is number[][] {
  return Array.isArray(value) && value.every(isIntegerList);
}

function isIntegerList(value: unknown): value is number[] {
  if (!Array.isArray(value)) return false;
  for (const item of value) if (!Number.isSafeInteger(item)) return false;
  return true;
}

export function sha256Hex(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}
