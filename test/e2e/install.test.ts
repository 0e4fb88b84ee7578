import { cpSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ROOT, tempDir } from '../helpers/basics.js';
import { run } from '../helpers/cli.js';

async function succeed(cwd, file, ...args) {
  const result = await run(file, args, { cwd });
  expect(result.code, result.stderr).toBe(0);
  return result;
}

const SOURCES = {
  async 'npm pack'() {
    const dir = tempDir();
    const packed = await succeed(ROOT, 'npm', 'pack', '--ignore-scripts', '--silent', '--pack-destination', dir);
    return join(dir, packed.stdout.trim());
  },
  /** Of the files as they are now, committed or not. */
  async 'a git URL'() {
    const dir = tempDir();
    const listed = await succeed(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard');
    for (const file of listed.stdout.trim().split('\n'))
      if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(dir, file));
    await succeed(dir, 'git', 'init');
    await succeed(dir, 'git', 'add', '.');
    await succeed(dir, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-m', 'test');
    return `git+${pathToFileURL(dir)}`;
  },
};

test.for(Object.keys(SOURCES))('installed from %s, the demo runs', async (source) => {
  const dir = tempDir();
  writeFileSync(join(dir, 'package.json'), '{}');
  await succeed(dir, 'npm', 'install', '--prefer-offline', '--no-audit', await SOURCES[source]());
  const demo = await succeed(
    dir,
    join(dir, 'node_modules/.bin/afrr'),
    'demo',
    '--json',
    '--chargers',
    '20',
    '--dir',
    'demo',
  );
  expect(demo.json().records.handshake).toBeGreaterThan(10);
});
