import type { Database } from '../../runtime/database.js';

export const STATE_TABLE = 'CREATE TABLE state (key TEXT PRIMARY KEY, seq INTEGER NOT NULL, value TEXT NOT NULL);';
export const PAGE_SIZE = 50;

export interface Stored {
  readonly key: string;
  /** The entry that wrote it last: its version. */
  readonly seq: number;
  readonly value: string;
}

/** A file with the contract's keys and values in it. */
export class StateFile {
  constructor(readonly database: Database) {}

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

  state(): Generator<Stored> {
    return this.pages<Stored>('state', 'key', null);
  }

  protected *pages<Row extends object>(
    table: string,
    column: string & keyof Row,
    after: number | null,
  ): Generator<Row> {
    const select = (where: string): string => `SELECT * FROM ${table} ${where} ORDER BY ${column} LIMIT ${PAGE_SIZE}`;
    const pageAfter = (last: string | number): Row[] => this.database.all<Row>(select(`WHERE ${column} > ?`), last);
    let page = after === null ? this.database.all<Row>(select('')) : pageAfter(after);
    for (let last = page.at(-1); last !== undefined; last = page.at(-1)) {
      yield* page;
      page = pageAfter(last[column] as string | number);
    }
  }
}
