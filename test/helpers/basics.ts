import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { systemClock } from '../../src/runtime/clock.js';
import { createLogger } from '../../src/runtime/logger.js';
import { generateKeyPem, signerFromPem } from '../../src/runtime/signing.js';

export const ROOT = join(import.meta.dirname, '../..');
export const SEEDED = { seed: 20_260_115, numRuns: 200 };
export const quiet = createLogger(systemClock, 'silent');
export const newSigner = () => signerFromPem(generateKeyPem());

export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), 'afrr-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

const CASES = join(ROOT, 'test/cases/verify');

export const verifyCases = readdirSync(CASES)
  .filter((file) => !file.endsWith('.expected.json'))
  .map((file) => ({
    name: file.replace('.json', ''),
    path: join(CASES, file),
    input: JSON.parse(readFileSync(join(CASES, file), 'utf8')),
    expected: JSON.parse(readFileSync(join(CASES, file.replace('.json', '.expected.json')), 'utf8')),
  }));

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** Those that AFRR_SEEDS names, or else the usual: one seed, or a range such as 1-200. */
export function seedsFrom(usual) {
  const [first, last = first] = (process.env.AFRR_SEEDS ?? usual).split('-').map(Number);
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}
