import { InputError } from './errors.js';
import { fileError } from './files.js';
import { Sqlite, StorageError } from './sqlite.js';

/** Long enough to outlast someone who is only looking. */
const PATIENCE_MS = 200;

/** Takes a lock that the system frees when the process ends, however it ends. Gives the function that frees it sooner. */
export function holdLock(path: string, takenMessage: string): () => void {
  const free = tryLock(path, 'BEGIN EXCLUSIVE', PATIENCE_MS);
  if (free === null) throw new InputError(takenMessage);
  return free;
}

export function isLocked(path: string): boolean {
  const free = tryLock(path, 'BEGIN; SELECT count(*) FROM sqlite_master', 0);
  free?.();
  return free === null;
}

function tryLock(path: string, begin: string, patienceMs: number): (() => void) | null {
  let sqlite: Sqlite | undefined;
  try {
    sqlite = new Sqlite(path);
    sqlite.exec(`PRAGMA busy_timeout = ${patienceMs}; PRAGMA journal_mode = OFF; ${begin}`);
    return () => {
      sqlite?.exec('COMMIT');
      sqlite?.close();
    };
  } catch (error) {
    sqlite?.close();
    if (error instanceof StorageError && error.isBusy) return null;
    throw fileError(path, error);
  }
}
