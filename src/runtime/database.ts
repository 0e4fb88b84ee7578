import { existsSync } from 'node:fs';
import Sqlite from 'libsql';
import { InputError, messageOf } from './errors.js';

type Parameter = string | number | null;

export interface Schema {
  /** What the file is, for messages. */
  readonly name: string;
  /** SQLite's mark for the kind of file. */
  readonly applicationId: number;
  /** Script N brings format N to N + 1. A released script never changes. */
  readonly migrations: readonly string[];
}

const BUSY_TIMEOUT_MS = 2_000;

/** One SQLite file. A write is on disk when it returns, and several processes may have the file open. */
export class Database {
  private readonly statements = new Map<string, Sqlite.Statement>();
  private depth = 0;
  /** Collections of documents that are not written: a simulation has no use for what only a restart would read. */
  readonly discarded = new Set<string>();

  private constructor(private readonly sqlite: Sqlite.Database) {}

  /** `path` '' gives a scratch database that is gone when closed. */
  static open(path: string, schema: Schema, mode: 'create' | 'existing'): Database {
    if (mode === 'existing' && !existsSync(path)) throw new InputError(`${path}: there is no ${schema.name} here`);
    try {
      const database = new Database(new Sqlite(path));
      database.sqlite.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}`);
      database.migrate(schema, mode);
      return database;
    } catch (error) {
      throw new InputError(`${path}: cannot open the ${schema.name}: ${messageOf(error)}`);
    }
  }

  run(sql: string, ...parameters: Parameter[]): { changes: number; lastInsertRowid: number } {
    const { changes, lastInsertRowid } = this.statement(sql).run(parameters);
    return { changes, lastInsertRowid: Number(lastInsertRowid) };
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.statement(sql).all(parameters) as Row[];
  }

  get<Row>(sql: string, ...parameters: Parameter[]): Row | undefined {
    // libsql's own `get` adds a key to the row and leaves the statement open.
    return this.all<Row>(sql, ...parameters)[0];
  }

  /** All of `work` or none of it. A nested call joins the outer transaction. */
  transaction<Result>(work: () => Result): Result {
    if (this.depth > 0) return work();
    this.sqlite.exec('BEGIN IMMEDIATE');
    this.depth += 1;
    try {
      const result = work();
      this.sqlite.exec('COMMIT');
      return result;
    } catch (error) {
      if (this.sqlite.inTransaction) this.sqlite.exec('ROLLBACK');
      throw error;
    } finally {
      this.depth -= 1;
    }
  }

  /** A whole and consistent copy, also while others write. */
  copyTo(path: string): void {
    this.run('VACUUM INTO ?', path);
  }

  /** From now on this connection sees the file as it is at its next read, whatever others write. */
  freeze(): void {
    this.sqlite.exec('BEGIN');
  }

  close(): void {
    if (this.sqlite.inTransaction) this.sqlite.exec('ROLLBACK');
    // libsql keeps the file open while statements exist, so the log is folded into the main file here.
    this.sqlite.exec('PRAGMA wal_checkpoint(PASSIVE)');
    this.sqlite.close();
  }

  private statement(sql: string): Sqlite.Statement {
    const statement = this.statements.get(sql) ?? this.sqlite.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  private migrate({ applicationId, migrations }: Schema, mode: 'create' | 'existing'): void {
    const pragma = (name: string): number => this.get<Record<string, number>>(`PRAGMA ${name}`)?.[name] ?? 0;
    const isNew = mode === 'create' && pragma('schema_version') === 0;
    if (!isNew && pragma('application_id') !== applicationId) throw new Error('it is another kind of file');
    const format = pragma('user_version');
    if (format > migrations.length) {
      throw new Error(`it has format ${format}, and this release reads up to ${migrations.length}; upgrade afrr`);
    }
    this.sqlite.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL');
    if (format === migrations.length) return;
    this.transaction(() => {
      for (const script of migrations.slice(pragma('user_version'))) this.sqlite.exec(script);
      this.sqlite.exec(`PRAGMA application_id = ${applicationId}; PRAGMA user_version = ${migrations.length}`);
    });
  }
}
