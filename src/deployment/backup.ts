import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { z } from 'zod';
import { pseudonymsByAsset } from '../audit/trails.js';
import { SessionLog } from '../bsp/recording/session-log.js';
import { forgetIntroductions } from '../bsp/recording/witness-desk.js';
import { openGatewayStore } from '../bsp/store.js';
import { LedgerFile } from '../ledger/embedded/ledger-file.js';
import { type Ledger, LedgerUnreachable } from '../ledger/ledger.js';
import { Outbox } from '../ledger/outbox.js';
import type { Database } from '../runtime/database.js';
import { InputError, parseInput } from '../runtime/errors.js';
import { fileError, readJsonFile, writeJsonFile } from '../runtime/files.js';
import type { Host } from '../runtime/service.js';
import { openTsoStore } from '../tso-sim/store.js';
import { loadConfig, paths } from './config.js';
import { withLedger } from './party.js';

const MANIFEST = 'backup.json';
const manifestSchema = z.strictObject({
  version: z.literal(1),
  madeMs: z.int(),
  files: z.array(z.string().regex(/^\w[\w.]*$/)),
});

/** Works while everything runs. The ledger comes last, so that it holds all that the parties think it holds. */
export function backUp(dir: string, outDir: string, nowMs: number): string[] {
  loadConfig(dir);
  if (existsSync(outDir) && readdirSync(outDir).length > 0)
    throw new InputError(`${outDir} is not empty, and nothing is overwritten`);
  const databases: [string, (path: string) => Database][] = [
    [paths.gatewayStore(dir), (path) => openGatewayStore(path, 'existing')],
    [paths.tsoStore(dir), openTsoStore],
    [paths.ledger(dir), (path) => new LedgerFile(path, 'existing').database],
  ];
  try {
    mkdirSync(outDir, { recursive: true, mode: 0o700 });
    for (const name of ['config.json', 'keys']) cpSync(join(dir, name), join(outDir, name), { recursive: true });
    for (const [path, open] of databases.filter(([path]) => existsSync(path))) {
      const database = open(path);
      database.copyTo(join(outDir, basename(path)));
      database.close();
    }
  } catch (error) {
    throw fileError(outDir, error);
  }
  const files = readdirSync(outDir);
  // Last, so that a backup with a manifest is a whole one.
  writeJsonFile(join(outDir, MANIFEST), { version: 1, madeMs: nowMs, files });
  return files;
}

/** Puts back what is missing in `dir`. What is there stays, a ledger that has moved on above all. */
export async function restore(
  backupDir: string,
  dir: string,
  host: Host,
): Promise<{ files: string[]; closedSessions: number }> {
  const manifestPath = join(backupDir, MANIFEST);
  if (!existsSync(manifestPath)) throw new InputError(`${backupDir} holds no whole backup: ${MANIFEST} is missing`);
  const manifest = parseInput(manifestSchema, readJsonFile(manifestPath, 65_536), manifestPath);
  const storePath = paths.gatewayStore(dir);
  if (existsSync(storePath))
    throw new InputError(`${storePath} exists, and nothing is overwritten; move it away first`);
  const files = manifest.files.filter((name) => !existsSync(join(dir, name)));
  // Under another name until it agrees with the ledger, so that a restore that fails can be tried again.
  const draftPath = `${storePath}.restoring`;
  try {
    for (const name of files) {
      const target = join(dir, name) === storePath ? draftPath : join(dir, name);
      // SQLite would apply the lost file's log to the restored one.
      for (const suffix of ['-wal', '-shm'])
        for (const path of [target, join(dir, name)]) rmSync(path + suffix, { force: true });
      cpSync(join(backupDir, name), target, { recursive: true });
    }
  } catch (error) {
    throw fileError(dir, error);
  }
  const draft = openGatewayStore(draftPath, 'existing');
  try {
    const closedSessions = await withLedger(dir, 'bsp', (ledger) => rejoin(draft, ledger, loadConfig(dir).bsp, host));
    rmSync(`${storePath}.restored`, { force: true });
    draft.copyTo(`${storePath}.restored`);
    renameSync(`${storePath}.restored`, storePath);
    return { files, closedSessions };
  } finally {
    draft.close();
    for (const suffix of ['', '-wal', '-shm']) rmSync(draftPath + suffix, { force: true });
  }
}

/** The ledger may know sessions and asset numbers that the backup does not, and would refuse every window over them. */
async function rejoin(database: Database, ledger: Ledger, bsp: string, host: Host): Promise<number> {
  const outbox = new Outbox({ ...host, database, ledger });
  const send = async (): Promise<void> => {
    await outbox.flushed();
    const { fault } = outbox.status();
    if (fault !== null) throw new LedgerUnreachable(`a restore needs the ledger: ${fault}`);
  };
  try {
    await send();
    const { assets, lastAsset } = await ledger.query('getRoster', { bsp });
    const pseudonyms = [...(await pseudonymsByAsset(ledger, bsp, assets)).values()];
    forgetIntroductions(database);
    new SessionLog(database, outbox, host.secrets).startOver(pseudonyms, lastAsset, host.clock.nowMs());
    await send();
    return pseudonyms.length;
  } finally {
    await outbox.stop();
  }
}
