import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './helpers/basics.js';

const pagesIn = (dir) =>
  readdirSync(join(ROOT, dir))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(dir, name));
const textOf = (page) => readFileSync(join(ROOT, page), 'utf8');
const anchorsOf = (page) =>
  [...textOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d -]/gu, '')
      .replaceAll(' ', '-'),
  );

test('every link in the manual leads to a file and a heading that exist', () => {
  const broken = [...pagesIn('.'), ...pagesIn('docs')].flatMap((page) =>
    [...textOf(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the README leads to every page', () => {
  expect(pagesIn('docs').filter((page) => !textOf('README.md').includes(`(${page})`))).toEqual([]);
});

test('every file and folder of the checkout that the manual names exists', () => {
  const missing = [...pagesIn('.'), ...pagesIn('docs')].flatMap((page) =>
    [...textOf(page).matchAll(/`((?:src|test|chaincode|bench|deploy|fabric-network|\.ci)\/[^`\s]*)`/g)]
      .filter(([, path]) => !existsSync(join(ROOT, path)))
      .map(([, path]) => `${page}: ${path}`),
  );
  expect(missing).toEqual([]);
});

test("the architecture's layout has every folder of the source and of the gateway", () => {
  const page = textOf('docs/architecture.md');
  const foldersIn = (dir) =>
    readdirSync(join(ROOT, dir), { withFileTypes: true })
      .filter((entry) => entry.isDirectory())
      .map(({ name }) => name);
  const names = [...foldersIn('src').map((name) => `src/${name}`), ...foldersIn('src/bsp')];
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([]);
});
