import type { Database } from './database.js';

export const DOCUMENTS_TABLE = `
  CREATE TABLE documents (collection TEXT NOT NULL, key TEXT NOT NULL, json TEXT NOT NULL, PRIMARY KEY (collection, key));`;

/** Of fixed width, so that keys sort by time. */
export function timeKey(tMs: number): string {
  return String(Math.max(0, Math.floor(tMs))).padStart(13, '0');
}

/** A named set of JSON values in a party's own database. */
export class Documents<Value> {
  constructor(
    private readonly database: Database,
    private readonly collection: string,
  ) {}

  get(key: string): Value | undefined {
    const sql = 'SELECT json FROM documents WHERE collection = ? AND key = ?';
    const row = this.database.get<{ json: string }>(sql, this.collection, key);
    return row && JSON.parse(row.json);
  }

  /** In order of key. */
  all(): Value[] {
    const sql = 'SELECT json FROM documents WHERE collection = ? ORDER BY key';
    return this.database.all<{ json: string }>(sql, this.collection).map((row) => JSON.parse(row.json));
  }

  /** With `fromKey` ≤ key < `untilKey`, in order of key. */
  between(fromKey: string, untilKey: string): Value[] {
    const sql = 'SELECT json FROM documents WHERE collection = ? AND key >= ? AND key < ? ORDER BY key';
    return this.database
      .all<{ json: string }>(sql, this.collection, fromKey, untilKey)
      .map((row) => JSON.parse(row.json));
  }

  count(): number {
    return (
      this.database.get<{ n: number }>('SELECT count(*) AS n FROM documents WHERE collection = ?', this.collection)
        ?.n ?? 0
    );
  }

  keysAfter(key: string, limit: number): string[] {
    const sql = 'SELECT key FROM documents WHERE collection = ? AND key > ? ORDER BY key LIMIT ?';
    return this.database.all<{ key: string }>(sql, this.collection, key, limit).map((row) => row.key);
  }

  put(key: string, value: Value): void {
    if (this.database.discarded.has(this.collection)) return;
    this.database.run('INSERT OR REPLACE INTO documents VALUES (?, ?, ?)', this.collection, key, JSON.stringify(value));
  }

  /** In one statement, since each call into SQLite costs more than a row does. */
  putAll(entries: readonly (readonly [key: string, value: Value])[]): void {
    if (entries.length === 0 || this.database.discarded.has(this.collection)) return;
    const sql = 'INSERT OR REPLACE INTO documents SELECT ?, value ->> 0, value -> 1 FROM json_each(?)';
    this.database.run(sql, this.collection, JSON.stringify(entries));
  }

  clear(): void {
    this.database.run('DELETE FROM documents WHERE collection = ?', this.collection);
  }

  deleteBefore(key: string): void {
    this.database.run('DELETE FROM documents WHERE collection = ? AND key < ?', this.collection, key);
  }

  deleteAll(keys: readonly string[]): void {
    const sql = 'DELETE FROM documents WHERE collection = ? AND key IN (SELECT value FROM json_each(?))';
    this.database.run(sql, this.collection, JSON.stringify(keys));
  }

  delete(key: string): void {
    this.database.run('DELETE FROM documents WHERE collection = ? AND key = ?', this.collection, key);
  }
}
