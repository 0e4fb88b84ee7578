import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './basics.js';

/** The project's files as they are now, committed or not, with nothing installed or built. */
export function copyCheckout(dir) {
  const listed = execFileSync('git', ['ls-files', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  for (const file of String(listed).trim().split('\n'))
    if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(dir, file));
}
