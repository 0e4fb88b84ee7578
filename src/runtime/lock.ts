import Sqlite from 'libsql';
import { codeOf, InputError } from './errors.js';
import { fileError } from './files.js';

/** Takes a lock that the system frees when the process ends, however it ends. Gives the function that frees it sooner. */
export function holdLock(path: string, takenMessage: string): () => void {
  try {
    const sqlite = new Sqlite(path);
    sqlite.exec('PRAGMA busy_timeout = 0; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE');
    return () => {
      sqlite.exec('COMMIT');
      sqlite.close();
    };
  } catch (error) {
    throw codeOf(error) === 'SQLITE_BUSY' ? new InputError(takenMessage) : fileError(path, error);
  }
}
