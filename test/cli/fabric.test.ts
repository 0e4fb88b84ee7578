import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar';
import { expect, onTestFinished, test } from 'vitest';
import { archiveLocation } from '../../fabric-network/install.js';
import { writeNetworkFacts } from '../../fabric-network/network-file.js';
import { findPrograms, PROGRAM_NAMES } from '../../fabric-network/programs.js';
import { tempDir } from '../helpers/basics.js';
import { afrrWith } from '../helpers/cli.js';

const script = (version) => `#!/bin/sh\necho " Version: v${version}"\n`;

function fakePrograms(version, dir = tempDir()) {
  mkdirSync(dir, { recursive: true });
  for (const name of PROGRAM_NAMES) writeFileSync(join(dir, name), script(version), { mode: 0o755 });
  return dir;
}

function archiveOf(entries) {
  const blocks = entries.flatMap(({ content = '', ...fields }) => {
    const header = Buffer.alloc(512);
    new Header({ type: 'File', mode: 0o644, size: content.length, ...fields }).encode(header);
    return [header, Buffer.from(content.padEnd(Math.ceil(content.length / 512) * 512, '\0'))];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1_024)]));
}

const release = (version) => PROGRAM_NAMES.map((name) => ({ path: `bin/${name}`, content: script(version) }));

async function serve(respond) {
  const server = createServer(respond).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { url: `http://127.0.0.1:${server.address().port}`, port: server.address().port };
}

test('the programs are looked for in AFRR_FABRIC_BIN, the cache and PATH, in that order, and their version is checked', async () => {
  const env = { XDG_CACHE_HOME: tempDir(), PATH: '/nowhere' };
  await expect(findPrograms(env)).rejects.toThrow(/not found.*afrr fabric install/);
  env.PATH += `:${fakePrograms('2.5.16')}`;
  expect((await findPrograms(env)).version).toBe('2.5.16');
  fakePrograms('3.0.0', join(env.XDG_CACHE_HOME, 'afrr/fabric/bin'));
  expect((await findPrograms(env)).version).toBe('3.0.0');
  expect((await findPrograms({ ...env, AFRR_FABRIC_BIN: fakePrograms('3.1.5') })).version).toBe('3.1.5');
  await expect(findPrograms({ ...env, AFRR_FABRIC_BIN: fakePrograms('2.2.0') })).rejects.toThrow(
    /2.2.0 is not supported/,
  );
  await expect(findPrograms({ ...env, AFRR_FABRIC_BIN: tempDir() })).rejects.toThrow(
    /AFRR_FABRIC_BIN: there is no peer/,
  );
});

test("the official archive's address follows the platform", () => {
  expect(archiveLocation('3.1.5', undefined, { platform: 'darwin', arch: 'arm64' })).toBe(
    'https://github.com/hyperledger/fabric/releases/download/v3.1.5/hyperledger-fabric-darwin-arm64-3.1.5.tar.gz',
  );
  expect(() => archiveLocation('3.1.5', undefined, { platform: 'win32', arch: 'x64' })).toThrow(
    /no Fabric release for win32/,
  );
});

test('install takes only the programs from a mirror, and a bad archive leaves the cache as it was', async () => {
  const home = tempDir();
  const cache = join(home, 'afrr/fabric');
  const archive = archiveOf([
    { path: 'bin', type: 'SymbolicLink', linkpath: home },
    { path: '../../escaped', content: 'x' },
    { path: join(home, 'absolute'), content: 'x' },
    { path: 'config/core.yaml', content: 'x' },
    ...release('3.1.5'),
  ]);
  const files = {
    [new URL(archiveLocation('3.1.5', 'http://mirror/')).pathname]: archive,
    '/cut.tar.gz': archive.subarray(0, 100),
    '/page.tar.gz': '<html>',
    '/old.tar.gz': archiveOf(release('1.4.0')),
    '/linked.tar.gz': archiveOf([
      ...release('3.0.0').slice(1),
      { path: 'bin/peer', type: 'SymbolicLink', linkpath: '/bin/sh' },
    ]),
  };
  const { url } = await serve((request, response) =>
    response.writeHead(files[request.url] ? 200 : 404).end(files[request.url]),
  );
  const install = (...args) => afrrWith({ XDG_CACHE_HOME: home }, 'fabric', 'install', '--json', '--from', ...args);

  const installed = await install(url, '--sha256', createHash('sha256').update(archive).digest('hex'));
  expect(installed.json()).toMatchObject({ version: '3.1.5', dir: join(cache, 'bin') });
  expect(installed.stderr).toMatch(/MB/);
  for (const [args, cause] of [
    [[url, '--sha256', '0'.repeat(64)], /its SHA-256 is/],
    [[url, '--release', '9.9.9'], /answered 404/],
    [[`${url}/cut.tar.gz`], /not a readable/],
    [[`${url}/page.tar.gz`], /not a readable/],
    [[`${url}/old.tar.gz`], /1.4.0 is not supported/],
    [[`${url}/linked.tar.gz`], /there is no peer/],
    [[join(home, 'absent.tar.gz')], /no such file/],
  ]) {
    expect(await install(...args)).toMatchObject({ code: 2, stderr: expect.stringMatching(cause) });
  }
  const expected = [
    'afrr',
    'afrr/fabric',
    'afrr/fabric/bin',
    ...PROGRAM_NAMES.map((name) => `afrr/fabric/bin/${name}`),
  ];
  expect(readdirSync(home, { recursive: true }).sort()).toEqual(expected.sort());
  expect((await findPrograms({ XDG_CACHE_HOME: home })).version).toBe('3.1.5');

  writeFileSync(join(home, 'local.tgz'), archiveOf(release('2.5.16')));
  expect((await install(join(home, 'local.tgz'))).json().version).toBe('2.5.16');
});

test('up says what to do about BFT on 2.5 and a taken port, and leaves nothing behind', async () => {
  const dir = tempDir();
  const up = (...args) => afrrWith({ AFRR_FABRIC_BIN: fakePrograms('2.5.16') }, 'fabric', 'up', '--dir', dir, ...args);
  expect(await up('--consensus', 'bft')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/BFT needs Fabric 3.*afrr fabric install/),
  });
  const { port } = await serve();
  expect(await up('--base-port', `${port}`)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/is taken.*--base-port/),
  });
  expect(existsSync(join(dir, 'fabric'))).toBe(false);
});

test('down leaves alone a process that merely has the number of one that it started', async () => {
  const dir = tempDir();
  const bystander = spawn('sleep', ['60']);
  onTestFinished(() => void bystander.kill());
  writeNetworkFacts(dir, { version: 1, consensus: 'raft', basePort: 7050, fabricVersion: '3.1.5' });
  const processes = { orderer1: { pid: bystander.pid, birth: 'an earlier time', tag: '' } };
  writeFileSync(join(dir, 'fabric/processes.json'), JSON.stringify({ version: 1, processes }));
  expect((await afrrWith({}, 'fabric', 'down', '--dir', dir, '--json')).json()).toEqual({ stopped: [] });
  expect([bystander.exitCode, bystander.signalCode]).toEqual([null, null]);
});
