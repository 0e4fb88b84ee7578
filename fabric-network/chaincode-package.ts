import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { create } from 'tar';
import { FOUNDING_FILE } from '../chaincode/fabric/names.js';
import { packagePath } from '../src/runtime/package.js';

const DEPENDENCIES = ['fabric-contract-api', 'fabric-shim', 'zod'];
const require = createRequire(import.meta.url);

/** Contents by relative path. */
export type Files = ReadonlyMap<string, string | Buffer>;

/** How a peer reaches a chaincode service, in Fabric's own field names. */
export interface ServiceConnection {
  readonly address: string;
  readonly tls_required: boolean;
  readonly client_auth_required?: boolean;
  readonly client_key?: string;
  readonly client_cert?: string;
  readonly root_cert?: string;
}

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

/** The chaincode as a Node project of its own. */
export function chaincodeProject(tsoMspId: string): Files {
  const compiled = packagePath('dist/chaincode-cjs');
  const sources = readdirSync(compiled, { recursive: true, encoding: 'utf8' }).filter((path) => path.endsWith('.js'));
  const manifest = {
    name: 'afrr-chaincode',
    version: require(packagePath('package.json')).version,
    license: 'Apache-2.0',
    main: 'fabric/index.js',
    scripts: { start: 'fabric-chaincode-node start', serve: 'fabric-chaincode-node server' },
    // Exact versions: all endorsers must compute the same bytes.
    dependencies: Object.fromEntries(DEPENDENCIES.map((name) => [name, require(`${name}/package.json`).version])),
  };
  return new Map<string, string | Buffer>([
    ['package.json', json(manifest)],
    [FOUNDING_FILE, json({ version: 1, tsoMspId })],
    ...sources.sort().map((path) => [path, readFileSync(join(compiled, path))] as const),
  ]);
}

/** Changes whenever the code does. */
export function labelOf(project: Files): string {
  const hash = createHash('sha256');
  for (const [path, content] of project) hash.update(`${path}\0`).update(content);
  return `afrr_${hash.digest('hex').slice(0, 12)}`;
}

/** A package that peers build and run themselves. */
export function nodePackage(project: Files): Buffer {
  return lifecyclePackage(
    'node',
    labelOf(project),
    new Map([...project].map(([path, content]) => [`src/${path}`, content])),
  );
}

/** A package that only tells a peer where the chaincode runs. */
export function servicePackage(label: string, connection: ServiceConnection): Buffer {
  return lifecyclePackage('ccaas', label, new Map([['connection.json', json({ dial_timeout: '10s', ...connection })]]));
}

export function packageIdOf(label: string, archive: Buffer): string {
  return `${label}:${createHash('sha256').update(archive).digest('hex')}`;
}

export function writeFiles(dir: string, files: Files): void {
  for (const [path, content] of files) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), content);
  }
}

/** Serves a project with the libraries of this installation, so that it needs no `npm install` of its own. */
export function serviceCommand(
  projectDir: string,
  address: string,
  packageId: string,
): { args: string[]; variables: NodeJS.ProcessEnv } {
  const libraryDirs = DEPENDENCIES.map((name) => dirname(dirname(require.resolve(`${name}/package.json`))));
  const flags = ['--module-path', projectDir, '--chaincode-address', address, '--chaincode-id', packageId];
  return {
    args: [require.resolve('fabric-shim/cli.js'), 'server', ...flags],
    variables: { NODE_PATH: [...new Set(libraryDirs)].join(':'), CORE_CHAINCODE_LOGGING_LEVEL: 'WARNING' },
  };
}

function lifecyclePackage(type: string, label: string, code: Files): Buffer {
  return tarball(
    new Map<string, string | Buffer>([
      ['metadata.json', json({ path: '', type, label })],
      ['code.tar.gz', tarball(code)],
    ]),
  );
}

/** With no times or owners in it, so that every organisation gets the same package id from the same files. */
function tarball(files: Files): Buffer {
  const dir = mkdtempSync(join(tmpdir(), 'afrr-package-'));
  try {
    writeFiles(join(dir, 'files'), files);
    const file = join(dir, 'archive');
    create({ file, cwd: join(dir, 'files'), gzip: true, portable: true, noMtime: true, sync: true }, [...files.keys()]);
    return readFileSync(file);
  } finally {
    rmSync(dir, { recursive: true });
  }
}
