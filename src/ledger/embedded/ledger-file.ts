import { Database, type Schema } from '../../runtime/database.js';
import type { Entry } from './entry.js';

const SCHEMA: Schema = {
  name: 'embedded ledger',
  applicationId: 0x6166724c,
  migrations: [
    `CREATE TABLE entries (seq INTEGER PRIMARY KEY, previousHash TEXT NOT NULL, signer TEXT NOT NULL, id TEXT NOT NULL,
       name TEXT NOT NULL, writesHash TEXT NOT NULL, hash TEXT NOT NULL, signature TEXT NOT NULL, event TEXT NOT NULL,
       argsJson TEXT NOT NULL);
     CREATE TABLE state (key TEXT PRIMARY KEY, seq INTEGER NOT NULL, value TEXT NOT NULL);`,
  ],
};

const PAGE_SIZE = 50;

export interface Stored {
  readonly key: string;
  /** The entry that wrote it last: its version. */
  readonly seq: number;
  readonly value: string;
}

/** The two tables of the embedded ledger: the chain of entries, and the state that they lead to. */
export class LedgerFile {
  readonly database: Database;

  constructor(path: string, mode: 'create' | 'existing') {
    this.database = Database.open(path, SCHEMA, mode);
  }

  head(): Pick<Entry, 'seq' | 'hash'> | undefined {
    return this.database.get('SELECT seq, hash FROM entries ORDER BY seq DESC LIMIT 1');
  }

  founder(): string | undefined {
    return this.database.get<Pick<Entry, 'signer'>>('SELECT signer FROM entries WHERE seq = 0')?.signer;
  }

  read(key: string): Stored | undefined {
    return this.database.get('SELECT key, seq, value FROM state WHERE key = ?', key);
  }

  versionOf(key: string): number | undefined {
    return this.database.get<Pick<Stored, 'seq'>>('SELECT seq FROM state WHERE key = ?', key)?.seq;
  }

  range(fromKey: string, toKey: string, limit: number): Stored[] {
    const sql = 'SELECT key, seq, value FROM state WHERE key >= ? AND key < ? ORDER BY key LIMIT ?';
    return this.database.all(sql, fromKey, toKey, limit);
  }

  write(seq: number, writes: ReadonlyMap<string, string>): void {
    for (const [key, value] of writes)
      this.database.run('INSERT OR REPLACE INTO state VALUES (?, ?, ?)', key, seq, value);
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

  entries(): Generator<Entry> {
    return this.pages<Entry>('entries', 'seq');
  }

  state(): Generator<Stored> {
    return this.pages<Stored>('state', 'key');
  }

  private *pages<Row extends object>(table: string, column: string & keyof Row): Generator<Row> {
    const select = (where: string): string => `SELECT * FROM ${table} ${where} ORDER BY ${column} LIMIT ${PAGE_SIZE}`;
    let page = this.database.all<Row>(select(''));
    for (let last = page.at(-1); last !== undefined; last = page.at(-1)) {
      yield* page;
      page = this.database.all<Row>(select(`WHERE ${column} > ?`), last[column] as string | number);
    }
  }
}
