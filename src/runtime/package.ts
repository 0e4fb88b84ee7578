import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

// This file runs from dist/src/runtime when installed, and from src/runtime in tests.
const ROOT = ['../../', '../../../']
  .map((up) => new URL(up, import.meta.url))
  .find((url) => existsSync(new URL('package.json', url)));

/** A file that ships with this package. */
export function packagePath(relativePath: string): string {
  return fileURLToPath(new URL(relativePath, ROOT));
}

export const VERSION: string = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version;
