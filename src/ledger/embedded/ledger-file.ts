import { Database, type Schema } from '../../runtime/database.js';
import type { Entry } from './entry.js';
import { PAGE_SIZE, STATE_TABLE, StateFile } from './state-file.js';

const SCHEMA: Schema = {
  name: 'embedded ledger',
  applicationId: 0x6166724c,
  migrations: [
    `CREATE TABLE entries (seq INTEGER PRIMARY KEY, previousHash TEXT NOT NULL, signer TEXT NOT NULL, id TEXT NOT NULL,
       name TEXT NOT NULL, writesHash TEXT NOT NULL, hash TEXT NOT NULL, signature TEXT NOT NULL, event TEXT NOT NULL,
       argsJson TEXT NOT NULL);
     ${STATE_TABLE}`,
  ],
};

/** The two tables of the embedded ledger: the chain of entries, and the state that they lead to. */
export class LedgerFile extends StateFile {
  constructor(path: string, mode: 'create' | 'existing') {
    super(Database.open(path, SCHEMA, mode));
  }

  head(): Pick<Entry, 'seq' | 'hash'> | undefined {
    return this.database.get('SELECT seq, hash FROM entries ORDER BY seq DESC LIMIT 1');
  }

  founder(): string | undefined {
    return this.database.get<Pick<Entry, 'signer'>>('SELECT signer FROM entries WHERE seq = 0')?.signer;
  }

  append({ seq, previousHash, signer, id, name, writesHash, hash, signature, event, argsJson }: Entry): void {
    const sql = 'INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)';
    this.database.run(sql, seq, previousHash, signer, id, name, writesHash, hash, signature, event, argsJson);
  }

  eventsFrom(seq: number): Pick<Entry, 'seq' | 'signer' | 'id' | 'event'>[] {
    return this.database.all(
      `SELECT seq, signer, id, event FROM entries WHERE seq >= ? ORDER BY seq LIMIT ${PAGE_SIZE}`,
      seq,
    );
  }

  entries(fromSeq = 0): Generator<Entry> {
    return this.pages<Entry>('entries', 'seq', fromSeq === 0 ? null : fromSeq - 1);
  }
}
