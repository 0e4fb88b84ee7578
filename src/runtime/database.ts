import { existsSync } from 'node:fs';
import { InputError, messageOf } from './errors.js';
import { type Parameter, Sqlite, StorageError } from './sqlite.js';
import { type Write, WriteBacklog } from './write-backlog.js';

export interface Schema {
  /** What the file is, for messages. */
  readonly name: string;
  /** SQLite's mark for the kind of file. */
  readonly applicationId: number;
  /** Script N brings format N to N + 1. A released script never changes. */
  readonly migrations: readonly string[];
}

const BUSY_TIMEOUT_MS = 2_000;
/** Long work holds the lock this long at a time, and then leaves it free for as long. */
const SLICE_MS = 25;

/** One SQLite file. A write is on disk when it returns, and several processes may have the file open. */
export class Database {
  /** Why the file did not take the last write, or null. */
  fault: string | null = null;
  private readonly backlog = new WriteBacklog();
  /** Inside `eventually`, the writes so far. */
  private gathered: Write[] | null = null;
  private isWriting = false;
  private isPatient = true;
  /** Collections of documents that are not written: a simulation has no use for what only a restart would read. */
  readonly discarded = new Set<string>();

  private constructor(private readonly sqlite: Sqlite) {}

  /** `path` '' gives a scratch file that is gone when closed. */
  static open(path: string, schema: Schema, mode: 'create' | 'existing'): Database {
    if (mode === 'existing' && !existsSync(path)) throw new InputError(`${path}: there is no ${schema.name} here`);
    try {
      const database = new Database(new Sqlite(path));
      database.sqlite.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA temp_store = FILE`);
      database.migrate(schema, mode);
      return database;
    } catch (error) {
      throw new InputError(`${path}: cannot open the ${schema.name}: ${messageOf(error)}`);
    }
  }

  /** Gives the number of rows that it changed; inside `eventually`, 0. */
  run(sql: string, ...parameters: Parameter[]): number {
    if (this.isWriting) return this.sqlite.run(sql, parameters);
    if (this.gathered === null) return this.transaction(() => this.sqlite.run(sql, parameters));
    this.gathered.push([sql, parameters]);
    return 0;
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.sqlite.all(sql, parameters);
  }

  get<Row>(sql: string, ...parameters: Parameter[]): Row | undefined {
    return this.sqlite.get(sql, parameters);
  }

  /** All of `work` or none of it. A nested call joins the outer transaction. */
  transaction<Result>(work: () => Result): Result {
    if (this.isWriting || this.gathered) return work();
    this.flush();
    return this.commit(work);
  }

  /**
   * A transaction for what has happened already, and so cannot be refused. While the file is locked or full, its
   * writes wait in memory, ahead of all later ones. `work` reads neither its own writes nor those that wait.
   */
  eventually(work: () => void): void {
    if (this.isWriting || this.gathered) {
      work();
      return;
    }
    const writes: Write[] = [];
    this.gathered = writes;
    try {
      work();
    } finally {
      this.gathered = null;
    }
    this.backlog.add(writes);
    try {
      this.flush();
    } catch (error) {
      if (!(error instanceof StorageError && error.mayPass)) throw error;
    }
  }

  /** A transaction that lasts over awaits, for a file that has one user. Gives its commit; `close` undoes it. */
  begin(): () => void {
    this.sqlite.exec('BEGIN IMMEDIATE');
    this.isWriting = true;
    return () => {
      this.isWriting = false;
      this.sqlite.exec('COMMIT');
    };
  }

  /** Writes what waits, or throws. */
  flush(): void {
    this.backlog.drain((writes) =>
      this.commit(() => {
        for (const [sql, parameters] of writes) this.sqlite.run(sql, parameters);
      }),
    );
  }

  /** For a command with much to write: many short transactions, between which a running service gets its turn. */
  inSlices<Item>(items: readonly Item[], write: (item: Item) => void): void {
    for (let next = 0; next < items.length; ) {
      if (next > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SLICE_MS);
      this.transaction(() => {
        const untilMs = performance.now() + SLICE_MS;
        do write(items[next++] as Item);
        while (next < items.length && performance.now() < untilMs);
      });
    }
  }

  /** A whole and consistent copy, also while others write. */
  copyTo(path: string): void {
    this.sqlite.run('VACUUM INTO ?', [path]);
  }

  /** From now on this connection sees the file as it is at its next read, whatever others write. */
  freeze(): void {
    this.sqlite.exec('BEGIN');
  }

  /** Throws if writes that wait are lost with it. */
  close(): void {
    try {
      if (this.sqlite.inTransaction) this.sqlite.exec('ROLLBACK');
      this.setPatient(true);
      this.flush();
      // The driver may keep the file open for a while, so the log is folded into the main file here.
      this.sqlite.exec('PRAGMA wal_checkpoint(PASSIVE)');
    } finally {
      this.sqlite.close();
    }
  }

  private commit<Result>(work: () => Result): Result {
    try {
      this.sqlite.exec('BEGIN IMMEDIATE');
      this.isWriting = true;
      const result = work();
      this.sqlite.exec('COMMIT');
      this.fault = null;
      this.setPatient(true);
      return result;
    } catch (error) {
      if (this.sqlite.inTransaction) this.sqlite.exec('ROLLBACK');
      if (error instanceof StorageError && error.mayPass) this.fault = error.message;
      if (error instanceof StorageError && error.isBusy) this.setPatient(false);
      throw error;
    } finally {
      this.isWriting = false;
    }
  }

  /** Waiting for a lock blocks the process, so after one wait in vain nothing waits until a write succeeds. */
  private setPatient(isPatient: boolean): void {
    if (isPatient !== this.isPatient) this.sqlite.exec(`PRAGMA busy_timeout = ${isPatient ? BUSY_TIMEOUT_MS : 0}`);
    this.isPatient = isPatient;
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
