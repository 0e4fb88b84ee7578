import { InputError, messageOf } from '../../runtime/errors.js';
import { type DocumentRecord, objectsIn } from './document-grids.js';
import { lineFinder } from './line-finder.js';

const STRING_OR_BRACE = /"[^"\\]*(?:\\.[^"\\]*)*"|\{/g;

export function jsonRecords(path: string, text: string): DocumentRecord[] {
  const lineAt = lineFinder(text);
  let root: unknown;
  try {
    root = JSON.parse(text);
  } catch (error) {
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const place = position === undefined ? path : `${path}, line ${lineAt(Number(position))}`;
    throw new InputError(`${place}: not valid JSON: ${messageOf(error).replace(/\s+/g, ' ')}`, { cause: error });
  }
  // JSON.parse keeps no positions, but the nth object opens at the nth brace outside a string.
  const lines: number[] = [];
  for (const match of text.matchAll(STRING_OR_BRACE)) if (match[0] === '{') lines.push(lineAt(match.index));
  return Array.from(objectsIn(root), (object, index) => ({ ...object, line: lines[index] ?? 1 }));
}
