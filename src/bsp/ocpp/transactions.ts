import type { Database } from '../../runtime/database.js';

export const TRANSACTIONS_TABLE = `
  CREATE TABLE transactions (serial INTEGER PRIMARY KEY, chargerId TEXT NOT NULL, connectorId INTEGER NOT NULL,
                             wireId TEXT NOT NULL, startKey TEXT NOT NULL, startedMs INTEGER NOT NULL,
                             startStampMs INTEGER, endedMs INTEGER);
  CREATE INDEX transactions_by_wire_id ON transactions (chargerId, wireId);
  CREATE INDEX transactions_by_start ON transactions (chargerId, startKey);
  CREATE TABLE last_serials (edge INTEGER PRIMARY KEY, serial INTEGER NOT NULL);`;

/** Each edge numbers its transactions in a range of its own, and OCPP 1.6 has 31 bits for them. Edge 0 is the built-in one. */
const SERIALS_AN_EDGE = 2 ** 24;
export const MAX_EDGE = 127;
/** How many of a charger's ended transactions go with it to another edge. */
const ENDED_SHARED = 4;

/** Begins the `startKey` of a transaction whose start we never heard of. */
export const ADOPTED = 'adopted/';

export function lastSerialOf(database: Database, edge: number): number {
  return (
    database.get<{ serial: number }>('SELECT serial FROM last_serials WHERE edge = ?', edge)?.serial ??
    edge * SERIALS_AN_EDGE
  );
}

export function noteSerial(database: Database, serial: number): void {
  const sql = 'INSERT INTO last_serials VALUES (?, ?) ON CONFLICT DO UPDATE SET serial = max(serial, excluded.serial)';
  database.run(sql, Math.floor(serial / SERIALS_AN_EDGE), serial);
}

export function forgetTransactionsBefore(database: Database, tMs: number): void {
  database.run('DELETE FROM transactions WHERE endedMs < ?', tMs);
}

export interface Transaction {
  /** Ours, and never used twice, also not after a restart. */
  readonly serial: number;
  readonly connectorId: number;
  /** What the charger calls it. */
  readonly wireId: string;
  /** What makes two start messages the same one. */
  readonly startKey: string;
  /** When we learned of it. */
  readonly startedMs: number;
  /** When the charger says that it began, by its own clock. */
  readonly startStampMs: number | null;
  readonly endedMs: number | null;
}

/** One charger's transactions. Each is on disk before the charger hears of it. */
export class Transactions {
  constructor(
    private readonly database: Database,
    private readonly chargerId: string,
    private readonly edge = 0,
  ) {}

  open(): Transaction[] {
    return this.select('endedMs IS NULL');
  }

  byWireId(wireId: string): Transaction | undefined {
    return this.select('wireId = ?', wireId).at(-1);
  }

  byStartKey(startKey: string): Transaction | undefined {
    return this.select('startKey = ?', startKey).at(-1);
  }

  /** The id that we give a start in 1.6: its serial number, and the same again when it is sent again. */
  wireIdFor(startKey: string): string {
    return this.byStartKey(startKey)?.wireId ?? String(this.nextSerial());
  }

  begin(
    connectorId: number,
    startKey: string,
    wireId: string,
    startedMs: number,
    startStampMs: number | null,
  ): Transaction {
    return this.database.transaction(() => {
      const serial = this.nextSerial();
      if (serial % SERIALS_AN_EDGE === 0) throw new Error(`edge ${this.edge} has used all its transaction numbers`);
      const row = {
        serial,
        connectorId,
        wireId,
        startKey,
        startedMs,
        startStampMs,
        endedMs: null,
      };
      this.merge([row]);
      return row;
    });
  }

  /** What another edge needs to go on with this charger. */
  shared(): Transaction[] {
    return [...this.select('endedMs IS NOT NULL').slice(-ENDED_SHARED), ...this.open()];
  }

  /** Takes in rows from elsewhere. What has ended stays ended. */
  merge(rows: readonly Transaction[]): void {
    const sql =
      'INSERT INTO transactions VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET wireId = excluded.wireId, endedMs = coalesce(endedMs, excluded.endedMs)';
    for (const { serial, connectorId, wireId, startKey, startedMs, startStampMs, endedMs } of rows) {
      this.database.run(sql, serial, this.chargerId, connectorId, wireId, startKey, startedMs, startStampMs, endedMs);
      noteSerial(this.database, serial);
    }
  }

  end(serial: number, endedMs: number): void {
    this.database.run('UPDATE transactions SET endedMs = ? WHERE serial = ?', endedMs, serial);
  }

  /** For an end that no message stands for, so that the charger cannot be asked to send it again. */
  inferEnd(serial: number, endedMs: number): void {
    this.database.eventually(() => this.end(serial, endedMs));
  }

  /** It turns out to be running, under this id. */
  reopen(transaction: Transaction, wireId: string): Transaction {
    this.database.run(
      'UPDATE transactions SET endedMs = NULL, wireId = ? WHERE serial = ?',
      wireId,
      transaction.serial,
    );
    return { ...transaction, wireId, endedMs: null };
  }

  rename(transaction: Transaction, wireId: string): Transaction {
    this.database.run('UPDATE transactions SET wireId = ? WHERE serial = ?', wireId, transaction.serial);
    return { ...transaction, wireId };
  }

  private nextSerial(): number {
    return lastSerialOf(this.database, this.edge) + 1;
  }

  private select(condition: string, ...values: string[]): Transaction[] {
    const columns = 'serial, connectorId, wireId, startKey, startedMs, startStampMs, endedMs';
    const sql = `SELECT ${columns} FROM transactions WHERE chargerId = ? AND ${condition} ORDER BY startedMs, serial`;
    return this.database.all(sql, this.chargerId, ...values);
  }
}
