import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/runtime/database.js';
import { Sqlite } from '../../src/runtime/sqlite.js';
import { tempDir } from '../helpers/basics.js';

function opened() {
  const path = join(tempDir(), 'test.db');
  const schema = { name: 'test', applicationId: 1, migrations: ['CREATE TABLE t (k TEXT PRIMARY KEY)'] };
  const database = Database.open(path, schema, 'create');
  const other = new Sqlite(path);
  onTestFinished(() => other.close());
  const keysIn = (rows) => rows.map(({ k }) => k);
  return {
    database,
    other,
    put: (key) => database.run('INSERT INTO t VALUES (?)', key),
    seen: () => keysIn(database.all('SELECT k FROM t ORDER BY rowid')),
    onDisk: () => keysIn(other.all('SELECT k FROM t ORDER BY rowid', [])),
  };
}

test('the bundled SQLite is past the release that mended the checkpoint bug', () => {
  const { version } = opened().database.get('SELECT sqlite_version() AS version');
  expect(version.localeCompare('3.51.3', 'en', { numeric: true })).toBeGreaterThanOrEqual(0);
});

test('a statement that fails leaves reads fresh and later writes durable', () => {
  const { database, other, put, seen, onDisk } = opened();
  put('a');
  other.exec('BEGIN IMMEDIATE');
  expect(() => put('refused')).toThrow(/locked/);
  expect(database.fault).toMatch(/locked/);
  other.exec("INSERT INTO t VALUES ('b'); COMMIT");
  expect(seen()).toEqual(['a', 'b']);
  expect(() => put('a')).toThrow(/UNIQUE/);
  expect(() => database.all("SELECT json_extract(k, '$') FROM t")).toThrow(/JSON/);
  other.exec("INSERT INTO t VALUES ('c')");
  expect(seen()).toEqual(['a', 'b', 'c']);
  put('d');
  expect([onDisk(), database.fault]).toEqual([['a', 'b', 'c', 'd'], null]);
});

test('what cannot be refused waits for the lock in order, and one that can never succeed holds back no other', () => {
  const { database, other, put, onDisk } = opened();
  other.exec('BEGIN IMMEDIATE');
  for (const key of ['a', 'a', 'b']) database.eventually(() => put(key));
  other.exec('COMMIT');
  expect(() => database.flush()).toThrow(/UNIQUE/);
  put('c');
  database.eventually(() => put('d'));
  other.exec('BEGIN IMMEDIATE');
  database.eventually(() => put('e'));
  other.exec('COMMIT');
  database.close();
  expect(onDisk()).toEqual(['a', 'b', 'c', 'd', 'e']);
});
