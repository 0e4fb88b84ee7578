import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { InputError } from '../../src/runtime/errors.js';

export const scratchFolder = mkdtempSync(join(tmpdir(), 'afrr-datasets-'));
afterAll(() => rmSync(scratchFolder, { recursive: true }));

let fileCount = 0;

export function fileWith(content: string | Buffer) {
  fileCount += 1;
  const path = join(scratchFolder, `${fileCount}.csv`);
  writeFileSync(path, content);
  return path;
}

export const fileOf = (...lines: string[]) => fileWith(`${lines.join('\n')}\n`);

/** The message of the InputError that a read must end in. */
export async function refusal(reading: Promise<unknown>) {
  const outcome = await reading.catch((error) => error);
  if (outcome instanceof InputError) return outcome.message;
  throw new Error('expected an InputError', { cause: outcome });
}
