import type { Cancel } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Rounds } from '../../runtime/rounds.js';
import { StorageError } from '../../runtime/sqlite.js';

function writeProbe(database: Database, nowMs: number): void {
  new Documents(database, 'switches').put('probed', nowMs);
}

/** Whether the database takes a write now. */
export function probeStorage(database: Database, nowMs: number): boolean {
  try {
    writeProbe(database, nowMs);
    return true;
  } catch (error) {
    if (error instanceof StorageError) return false;
    throw error;
  }
}

/** After a failed write it tries until one succeeds, and with that all that wait. */
export function addStorageCheck(database: Database, rounds: Rounds): Cancel {
  return rounds('storage', 2, (nowMs) => database.fault !== null && writeProbe(database, nowMs));
}
