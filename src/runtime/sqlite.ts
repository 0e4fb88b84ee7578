// The one file that knows the driver. Its SQLite is past 3.51.3, before which a checkpoint could lose committed writes.
import { DatabaseSync } from '@photostructure/sqlite';
import { messageOf } from './errors.js';

export type Parameter = string | number | null;
type Driver = InstanceType<typeof DatabaseSync>;
type Statement = ReturnType<Driver['prepare']>;

/** SQLite's primary result codes. */
const BUSY = 5;
const WRONG_STATEMENT = new Set([1, 18, 19, 20, 25]);

/** SQLite could not do what it was asked. */
export class StorageError extends Error {
  override readonly name: string = 'StorageError';
  /** Another connection holds the lock. */
  readonly isBusy: boolean;
  /** The file is at fault and not the statement, so the same statement may succeed later. */
  readonly mayPass: boolean;

  constructor(cause: unknown) {
    super(messageOf(cause), { cause });
    const code = ((cause as { errcode?: number }).errcode ?? 1) & 0xff;
    this.isBusy = code === BUSY;
    this.mayPass = !WRONG_STATEMENT.has(code);
  }
}

/** One connection, with its statements prepared once. A statement that fails is reset, and holds no lock or snapshot. */
export class Sqlite {
  private readonly driver: Driver;
  private readonly statements = new Map<string, Statement>();

  constructor(path: string) {
    this.driver = guarded(() => new DatabaseSync(path));
  }

  get inTransaction(): boolean {
    return this.driver.isTransaction;
  }

  exec(script: string): void {
    guarded(() => this.driver.exec(script));
  }

  /** Gives the number of rows that it changed. */
  run(sql: string, parameters: readonly Parameter[]): number {
    return guarded(() => Number(this.statement(sql).run(...parameters.map(bindable)).changes));
  }

  all<Row>(sql: string, parameters: readonly Parameter[]): Row[] {
    return guarded(() => this.statement(sql).all(...parameters.map(bindable)) as Row[]);
  }

  get<Row>(sql: string, parameters: readonly Parameter[]): Row | undefined {
    return guarded(() => this.statement(sql).get(...parameters.map(bindable)) as Row | undefined);
  }

  /** The driver lets go of the file only when the statements have been collected as garbage. */
  close(): void {
    this.statements.clear();
    this.driver.close();
  }

  private statement(sql: string): Statement {
    let statement = this.statements.get(sql);
    if (statement === undefined) {
      statement = this.driver.prepare(sql);
      this.statements.set(sql, statement);
    }
    return statement;
  }
}

/** The driver ends a text at its first NUL, which would make two different keys one. */
function bindable(parameter: Parameter): Parameter {
  return typeof parameter === 'string' ? parameter.replaceAll('\0', '\uFFFD') : parameter;
}

function guarded<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new StorageError(error);
  }
}
