import { createHash } from 'node:crypto';
import {
  chmodSync,
  createReadStream,
  createWriteStream,
  mkdirSync,
  mkdtempSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { extract, type ReadEntry } from 'tar';
import { InputError, messageOf } from '../src/runtime/errors.js';
import { fileError } from '../src/runtime/files.js';
import { checkPrograms, PROGRAM_NAMES, type Programs } from './programs.js';

const RELEASES_URL = 'https://github.com/hyperledger/fabric/releases/download';
const MAX_BYTES = 1024 ** 3;
const DOWNLOAD_TIMEOUT_MS = 3_600_000;

export interface InstallOptions {
  readonly cacheDir: string;
  readonly version: string;
  /** An archive's path or URL, or the URL of a mirror laid out like the releases. */
  readonly from?: string;
  readonly sha256?: string;
  readonly onProgress: (bytes: number, totalBytes: number | null) => void;
}

export function archiveLocation(
  version: string,
  from: string = RELEASES_URL,
  { platform, arch }: Pick<NodeJS.Process, 'platform' | 'arch'> = process,
): string {
  if (!isUrl(from) || /\.(tar\.gz|tgz)(\?|$)/.test(from)) return from;
  const machine = { x64: 'amd64', arm64: 'arm64' }[arch as string];
  if (machine === undefined || !['linux', 'darwin'].includes(platform)) {
    throw new InputError(
      `there is no Fabric release for ${platform} on ${arch}; use Linux or macOS, or name an archive with --from`,
    );
  }
  return `${from.replace(/\/+$/, '')}/v${version}/hyperledger-fabric-${platform}-${machine}-${version}.tar.gz`;
}

const isUrl = (location: string): boolean => /^https?:\/\//i.test(location);

/** Puts a release's programs in the cache. What was there stays until the new ones have passed every check. */
export async function installPrograms(options: InstallOptions): Promise<Programs & { sha256: string }> {
  const { cacheDir, version, from } = options;
  const location = archiveLocation(version, from);
  const staging = stagingFolder(cacheDir);
  try {
    const file = join(staging, 'archive');
    const sha256 = await copyArchive(location, file, options.onProgress);
    if (sha256 !== (options.sha256?.toLowerCase() ?? sha256))
      throw new InputError(`${location}: its SHA-256 is ${sha256}, not the one given`);
    await unpackPrograms(file, staging).catch((error) => {
      throw new InputError(`${location}: not a readable .tar.gz archive: ${messageOf(error)}`);
    });
    const programs = await checkPrograms(join(staging, 'bin'), location);
    const dir = join(cacheDir, 'bin');
    rmSync(dir, { recursive: true, force: true });
    renameSync(programs.dir, dir);
    return { dir, version: programs.version, sha256 };
  } finally {
    rmSync(staging, { recursive: true, force: true });
  }
}

function stagingFolder(cacheDir: string): string {
  try {
    mkdirSync(cacheDir, { recursive: true });
    return mkdtempSync(join(cacheDir, 'staging-'));
  } catch (error) {
    throw fileError(cacheDir, error);
  }
}

async function openArchive(location: string): Promise<{ stream: Readable; totalBytes: number | null }> {
  if (!isUrl(location)) return { totalBytes: statSync(location).size, stream: createReadStream(location) };
  const response = await fetch(location, { signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS) }).catch((error: Error) => {
    throw new Error(
      `cannot download it (${messageOf(error.cause ?? error)}); fetch it by other means and use --from FILE`,
    );
  });
  if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
  return {
    stream: Readable.fromWeb(response.body),
    totalBytes: Number(response.headers.get('content-length')) || null,
  };
}

/** Resolves with the archive's SHA-256. */
async function copyArchive(location: string, file: string, onProgress: InstallOptions['onProgress']): Promise<string> {
  const hash = createHash('sha256');
  try {
    const { stream, totalBytes } = await openArchive(location);
    let bytes = 0;
    async function* counted(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      for await (const chunk of chunks) {
        bytes += chunk.length;
        if (Math.max(bytes, totalBytes ?? 0) > MAX_BYTES)
          throw new Error('it is over 1 GB, which no Fabric release is');
        hash.update(chunk);
        onProgress(bytes, totalBytes);
        yield chunk;
      }
    }
    await pipeline(stream, counted, createWriteStream(file));
  } catch (error) {
    throw fileError(location, error);
  }
  return hash.digest('hex');
}

/** Only plain files at the five exact paths are unpacked, so no entry can land outside the folder. */
async function unpackPrograms(file: string, dir: string): Promise<void> {
  const wanted = new Set(PROGRAM_NAMES.map((name) => `bin/${name}`));
  const unpacked: string[] = [];
  const filter = (path: string, entry: unknown): boolean => {
    const { type, size } = entry as ReadEntry;
    const isWanted = type === 'File' && size <= MAX_BYTES && wanted.delete(path.replace(/^\.\//, ''));
    if (isWanted) unpacked.push(path);
    return isWanted;
  };
  await extract({ file, cwd: dir, filter, strict: true, preserveOwner: false });
  for (const path of unpacked) chmodSync(join(dir, path), 0o755);
}
