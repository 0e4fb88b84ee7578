import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { InputError } from './errors.js';

// This file runs from dist/src/runtime when installed, and from src/runtime in tests.
const ROOT = ['../../', '../../../']
  .map((up) => new URL(up, import.meta.url))
  .find((url) => existsSync(new URL('package.json', url)));

/** A file that ships with this package. */
export function packagePath(relativePath: string): string {
  return fileURLToPath(new URL(relativePath, ROOT));
}

const MANIFEST: { version: string; engines: { node: string } } = JSON.parse(
  readFileSync(packagePath('package.json'), 'utf8'),
);

export const VERSION: string = MANIFEST.version;

/** npm only warns of `engines`, and an older Node.js fails later with an error that does not say why. */
export function requireNode(version: string): void {
  const least = MANIFEST.engines.node.replace('>=', '');
  if (version.localeCompare(least, 'en', { numeric: true }) < 0)
    throw new InputError(`this needs Node.js ${least} or later, and runs on ${version}`);
}
