import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { ROOT, tempDir } from '../helpers/basics.js';
import { copyCheckout } from '../helpers/checkout.js';
import { run } from '../helpers/cli.js';

async function succeed(cwd, file, ...args) {
  const result = await run(file, args, { cwd });
  expect(result.code, result.stderr + result.stdout).toBe(0);
  return result;
}

const SOURCES = {
  async 'npm pack'() {
    const dir = tempDir();
    const packed = await succeed(ROOT, 'npm', 'pack', '--ignore-scripts', '--silent', '--pack-destination', dir);
    return join(dir, packed.stdout.trim());
  },
  async 'a git URL'() {
    const dir = tempDir();
    copyCheckout(dir);
    await succeed(dir, 'git', 'init');
    await succeed(dir, 'git', 'add', '.');
    await succeed(dir, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-m', 'test');
    return `git+${pathToFileURL(dir)}`;
  },
};

test.for(Object.keys(SOURCES))(
  'installed from %s, the demo runs, and the library works with its types',
  async (source) => {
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
    if (source !== 'npm pack') return;

    writeFileSync(
      join(dir, 'sessions.csv'),
      'start,end,kWh\n2026-01-05 18:00,2026-01-06 07:00,20\n2026-01-06 18:00,2026-01-07 07:00,20',
    );
    const examples = [...readFileSync(join(ROOT, 'docs/library.md'), 'utf8').matchAll(/```ts\n(.*?)```/gs)];
    const names = examples.map(([, code], index) => {
      writeFileSync(join(dir, `example-${index}.mts`), code);
      return `example-${index}`;
    });
    const flags = [
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2023',
      '--types',
      'node',
      '--typeRoots',
      join(ROOT, 'node_modules/@types'),
    ];
    await succeed(dir, join(ROOT, 'node_modules/.bin/tsc'), ...flags, ...names.map((name) => `${name}.mts`));
    const printed = [];
    for (const name of names) printed.push((await succeed(dir, process.execPath, `${name}.mjs`)).stdout);
    expect(printed).toEqual([
      expect.stringMatching(/^passed/),
      expect.stringMatching(/^\d+ ISPs passed/),
      expect.stringMatching(/^bsp1 /),
    ]);
  },
);
