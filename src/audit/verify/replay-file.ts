import { STATE_TABLE, StateFile } from '../../ledger/embedded/state-file.js';
import { Database, type Schema } from '../../runtime/database.js';
import { DOCUMENTS_TABLE, Documents } from '../../runtime/documents.js';

const SCHEMA: Schema = {
  name: 'state of an earlier check',
  applicationId: 0x61667256,
  migrations: [
    `${STATE_TABLE}${DOCUMENTS_TABLE}
     CREATE TABLE links (position INTEGER PRIMARY KEY, hash TEXT NOT NULL);
     CREATE TABLE transactions (id TEXT PRIMARY KEY) WITHOUT ROWID;`,
  ],
};

/** All that a check has worked out so far. It is on disk, so that memory does not grow with the ledger. */
export class ReplayFile extends StateFile {
  /** `path` '' gives one that is gone when closed. */
  constructor(path: string) {
    super(Database.open(path, SCHEMA, 'create'));
  }

  notes<Value>(collection: string): Documents<Value> {
    return new Documents(this.database, collection);
  }

  addLink(position: number, hash: string): void {
    this.database.run('INSERT INTO links VALUES (?, ?)', position, hash);
  }

  /** Of the links that were found sound. */
  extent(): { entries: number; genesis: string | null; head: string | null } {
    const end = (order: string): { position: number; hash: string } | undefined =>
      this.database.get(`SELECT position, hash FROM links ORDER BY position ${order} LIMIT 1`);
    const [first, last] = [end('ASC'), end('DESC')];
    return { entries: last ? last.position + 1 : 0, genesis: first?.hash ?? null, head: last?.hash ?? null };
  }

  hasLink(hash: string): boolean {
    return this.database.get('SELECT 1 FROM links WHERE hash = ?', hash) !== undefined;
  }

  /** False for an id that has come before. */
  addTransaction(id: string): boolean {
    return this.database.run('INSERT OR IGNORE INTO transactions VALUES (?)', id) > 0;
  }
}
