import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { type Rejoined, rejoin } from '../bsp/storage/after-restore.js';
import { openGatewayStore } from '../bsp/storage/store.js';
import { LedgerFile } from '../ledger/embedded/ledger-file.js';
import { openRecorderStore } from '../recorder/store.js';
import type { Database } from '../runtime/database.js';
import { InputError, parseInput } from '../runtime/errors.js';
import { fileError, readJsonFile, writeJsonFile } from '../runtime/files.js';
import type { Host } from '../runtime/service.js';
import { openTsoStore } from '../tso-sim/store.js';
import { backUpNamedFiles, namedCopySchema, restoreNamedFiles } from './backup-files.js';
import { loadConfig, paths } from './config.js';
import { withLedger } from './party.js';

const MANIFEST = 'backup.json';
const MAX_MANIFEST_BYTES = 2 * 1024 * 1024;
const manifestSchema = z.strictObject({
  version: z.literal([1, 2]),
  madeMs: z.int(),
  files: z.array(z.string().regex(/^\w[\w.]*$/)),
  named: z.array(namedCopySchema).default([]),
});

/** Works while everything runs. The ledger comes last, so that it holds all that the parties think it holds. */
export function backUp(dir: string, outDir: string, nowMs: number): { files: string[]; missing: string[] } {
  loadConfig(dir);
  if (existsSync(outDir) && readdirSync(outDir).length > 0)
    throw new InputError(`${outDir} is not empty, and nothing is overwritten`);
  const databases: [string, (path: string) => Database][] = [
    [paths.gatewayStore(dir), (path) => openGatewayStore(path, 'existing')],
    [paths.tsoStore(dir), openTsoStore],
    [paths.recorderStore(dir), openRecorderStore],
    [paths.ledger(dir), (path) => new LedgerFile(path, 'existing').database],
  ];
  try {
    mkdirSync(outDir, { recursive: true, mode: 0o700 });
    for (const name of ['config.json', 'keys'])
      cpSync(join(dir, name), join(outDir, name), { recursive: true, dereference: true });
    for (const [path, open] of databases.filter(([path]) => existsSync(path))) {
      const database = open(path);
      database.copyTo(join(outDir, basename(path)));
      database.close();
    }
    const files = readdirSync(outDir);
    const { copies: named, missing } = backUpNamedFiles(dir, outDir);
    // Last, so that a backup with a manifest is a whole one.
    writeJsonFile(join(outDir, MANIFEST), { version: 2, madeMs: nowMs, files, named });
    return { files: [...files, ...named.map(({ path }) => path)], missing };
  } catch (error) {
    throw fileError(outDir, error);
  }
}

export interface Restored extends Rejoined {
  readonly files: readonly string[];
  /** Files that lay outside the folder and are gone, with the place in it that config.json now names. */
  readonly moved: Readonly<Record<string, string>>;
}

export function readManifest(backupDir: string): z.output<typeof manifestSchema> {
  const manifestPath = join(backupDir, MANIFEST);
  if (!existsSync(manifestPath)) throw new InputError(`${backupDir} holds no whole backup: ${MANIFEST} is missing`);
  return parseInput(manifestSchema, readJsonFile(manifestPath, MAX_MANIFEST_BYTES), manifestPath);
}

/** Puts back what is missing in `dir`. What is there stays, a ledger that has moved on above all. */
export async function restore(backupDir: string, dir: string, host: Host): Promise<Restored> {
  const manifest = readManifest(backupDir);
  const storePath = paths.gatewayStore(dir);
  if (existsSync(storePath))
    throw new InputError(`${storePath} exists, and nothing is overwritten; move it away first`);
  const files = manifest.files.filter((name) => !existsSync(join(dir, name)));
  // Under another name until it agrees with the ledger, so that a restore that fails can be tried again.
  const draftPath = `${storePath}.restoring`;
  let named: ReturnType<typeof restoreNamedFiles>;
  try {
    mkdirSync(dir, { recursive: true, mode: 0o700 });
    for (const name of files) {
      const target = join(dir, name) === storePath ? draftPath : join(dir, name);
      // SQLite would apply the lost file's log to the restored one.
      for (const suffix of ['-wal', '-shm'])
        for (const path of [target, join(dir, name)]) rmSync(path + suffix, { force: true });
      cpSync(join(backupDir, name), target, { recursive: true });
    }
    named = restoreNamedFiles(backupDir, dir, manifest.named);
  } catch (error) {
    throw fileError(dir, error);
  }
  const draft = openGatewayStore(draftPath, 'existing');
  try {
    const rejoined = await withLedger(dir, 'bsp', (ledger) => rejoin(draft, ledger, loadConfig(dir).bsp, host));
    rmSync(`${storePath}.restored`, { force: true });
    draft.copyTo(`${storePath}.restored`);
    renameSync(`${storePath}.restored`, storePath);
    return { files: [...files, ...named.files], moved: Object.fromEntries(named.moved), ...rejoined };
  } finally {
    draft.close();
    for (const suffix of ['', '-wal', '-shm']) rmSync(draftPath + suffix, { force: true });
  }
}
