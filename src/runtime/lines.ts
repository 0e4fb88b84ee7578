import { createReadStream } from 'node:fs';
import { TextDecoder } from 'node:util';
import { fileError, markedEncoding } from './files.js';

/** Streams a text file's lines that are not blank, with their numbers. Unlike `readline`, it bounds a line's length. */
export async function* linesOf(path: string, maxChars: number): AsyncGenerator<{ line: number; text: string }> {
  let decoder: TextDecoder | undefined;
  let rest = '';
  let line = 0;
  try {
    for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 })) {
      decoder ??= new TextDecoder(markedEncoding(chunk));
      const pieces = decoder.decode(chunk, { stream: true }).split('\n');
      pieces[0] = rest + pieces[0];
      rest = pieces.pop() ?? '';
      for (const text of pieces) {
        line += 1;
        if (text.trim() !== '') yield { line, text };
      }
      if (rest.length > maxChars) throw new Error(`line ${line + 1} is longer than ${maxChars} characters`);
    }
  } catch (error) {
    throw fileError(path, error);
  }
  if (rest.trim() !== '') yield { line: line + 1, text: rest };
}
