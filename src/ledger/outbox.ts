import type { TransactionArgs, TransactionName } from '../../chaincode/contract/contract.js';
import { CONTRACT_REVISION, CONTRACT_VERSION } from '../../chaincode/contract/core/records.js';
import { Refusal } from '../../chaincode/contract/core/refusal.js';
import type { Cancel, Clock } from '../runtime/clock.js';
import type { Database } from '../runtime/database.js';
import { messageOf } from '../runtime/errors.js';
import type { Logger } from '../runtime/logger.js';
import type { Secrets } from '../runtime/random.js';
import { isLedgersFault, type Ledger, LedgerUnreachable, type Submission } from './ledger.js';

export const OUTBOX_TABLE = `
  CREATE TABLE outbox (position INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL, name TEXT NOT NULL,
                       refusal TEXT, argsJson TEXT NOT NULL);
  CREATE INDEX outbox_by_refusal ON outbox (refusal, position);
  CREATE TABLE outbox_last_applied (only INTEGER PRIMARY KEY, id TEXT NOT NULL);`;

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 5_000;

export interface OutboxStatus {
  readonly pending: number;
  readonly refused: number;
  /** Why the last attempt failed, or null when it got an answer. */
  readonly fault: string | null;
}

/** Where a party puts what it wants on the ledger. */
export interface Journal {
  add<Name extends TransactionName>(name: Name, args: TransactionArgs<Name>): void;
  status(): OutboxStatus;
}

export interface OutboxDeps {
  readonly database: Database;
  readonly ledger: Ledger;
  readonly clock: Clock;
  readonly secrets: Secrets;
  readonly logger: Logger;
}

/**
 * Keeps submissions on disk until the ledger has them, and sends them in order. One that the contract refuses,
 * wholly or in part, stays in the table with the reason, and the rest go on.
 */
export class Outbox implements Journal {
  private sending: Promise<void> | null = null;
  private cancelRetry: Cancel | null = null;
  private retryMs = FIRST_RETRY_MS;
  private fault: string | null = null;
  private isStopped = false;
  /** The submission that is under way. */
  private attempt: Promise<void> | null = null;
  /** Why the last attempt failed, if the ledger is not the cause. */
  private ownFault: unknown = null;

  constructor(private readonly deps: OutboxDeps) {
    this.wake();
  }

  /** Durable when it returns, or with the database transaction that it is called in. */
  add<Name extends TransactionName>(name: Name, args: TransactionArgs<Name>): void {
    const { database, secrets } = this.deps;
    database.run('INSERT INTO outbox (id, name, argsJson) VALUES (?, ?, ?)', secrets(), name, JSON.stringify(args));
    this.wake();
  }

  status(): OutboxStatus {
    const count = (condition: string): number =>
      this.deps.database.get<{ n: number }>(`SELECT count(*) AS n FROM outbox WHERE refusal ${condition}`)?.n ?? 0;
    return { pending: count('IS NULL'), refused: count('IS NOT NULL'), fault: this.fault };
  }

  /** Rises with each refusal of one of these transactions; 0 if there was none. */
  lastRefused(names: readonly TransactionName[]): number {
    const sql = `SELECT max(position) AS position FROM outbox WHERE refusal IS NOT NULL AND name IN (${names.map(() => '?')})`;
    return this.deps.database.get<{ position: number | null }>(sql, ...names)?.position ?? 0;
  }

  lastAppliedId(): string | undefined {
    return this.deps.database.get<{ id: string }>('SELECT id FROM outbox_last_applied')?.id;
  }

  /** A job's turn: starts on what has reached the disk late, and fails or hangs when sending does. */
  async tend(): Promise<void> {
    this.wake();
    await this.attempt?.catch(() => undefined);
    if (this.ownFault !== null) throw this.ownFault;
  }

  /** Resolves when nothing is pending, or when the ledger turns out to be unreachable. */
  async flushed(): Promise<void> {
    while (this.sending) await this.sending;
  }

  /** What is pending stays on disk for the next start. */
  async stop(): Promise<void> {
    this.isStopped = true;
    this.cancelRetry?.();
    await this.flushed();
  }

  private wake(): void {
    if (this.sending || this.cancelRetry || this.isStopped) return;
    this.sending = this.sendAll();
  }

  private async sendAll(): Promise<void> {
    const sql = 'SELECT position, id, name, argsJson FROM outbox WHERE refusal IS NULL ORDER BY position LIMIT 1';
    try {
      for (;;) {
        // Lets the caller's database transaction commit first, and keeps a backlog from starving control.
        await new Promise(setImmediate);
        const next = this.isStopped ? undefined : this.deps.database.get<Submission & { position: number }>(sql);
        if (next === undefined) break;
        this.attempt = this.send(next);
        await this.attempt;
        this.ownFault = null;
      }
      this.ownFault = null;
    } catch (error) {
      this.ownFault = isLedgersFault(error) ? null : error;
      this.retryLater(messageOf(error));
    }
    this.sending = null;
  }

  private async send({ position, ...submission }: Submission & { position: number }): Promise<void> {
    const { database, ledger, logger } = this.deps;
    const park = (reason: string): void => {
      database.run('UPDATE outbox SET refusal = ? WHERE position = ?', reason, position);
      logger.error({ id: submission.id, transaction: submission.name, reason }, 'the ledger refused a record');
    };
    try {
      const { refused } = await ledger.submit({ ...submission, afterId: this.lastAppliedId() });
      database.transaction(() => {
        if (refused) park(`refused in part: ${refused.map(({ index, reason }) => `[${index}] ${reason}`).join('; ')}`);
        else database.run('DELETE FROM outbox WHERE position = ?', position);
        database.run('INSERT OR REPLACE INTO outbox_last_applied VALUES (1, ?)', submission.id);
      });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.code === 'invalid' || error.code === 'forbidden') await this.requireAccessAndCurrentContract();
      park(error.message);
    }
    if (this.fault !== null) logger.info('the ledger answers again');
    this.fault = null;
    this.retryMs = FIRST_RETRY_MS;
  }

  /** Throws if it is the party that is refused, or the chaincode that is too old: the record may then succeed later. */
  private async requireAccessAndCurrentContract(): Promise<void> {
    const { contractVersion = 1, contractRevision = 0 } = await this.deps.ledger.query('getNotices', {});
    if (contractVersion < CONTRACT_VERSION)
      throw new LedgerUnreachable(
        `the chaincode has version ${contractVersion} of the contract; upgrade it to ${CONTRACT_VERSION}`,
      );
    if (contractVersion === CONTRACT_VERSION && contractRevision < CONTRACT_REVISION)
      throw new LedgerUnreachable(
        `the chaincode has revision ${contractRevision} of the contract; upgrade it to ${CONTRACT_REVISION}`,
      );
  }

  private retryLater(fault: string): void {
    const { clock, logger } = this.deps;
    if (this.fault === null) logger.warn({ fault }, 'records wait in the outbox');
    this.fault = fault;
    if (this.isStopped) return;
    this.cancelRetry = clock.at(clock.nowMs() + this.retryMs, () => {
      this.cancelRetry = null;
      this.wake();
    });
    this.retryMs = Math.min(2 * this.retryMs, LONGEST_RETRY_MS);
  }
}
