import type { Database } from '../../runtime/database.js';

export const TRANSACTIONS_TABLE = `
  CREATE TABLE transactions (serial INTEGER PRIMARY KEY AUTOINCREMENT, chargerId TEXT NOT NULL, connectorId INTEGER NOT NULL,
                             wireId TEXT NOT NULL, startKey TEXT NOT NULL, startedMs INTEGER NOT NULL,
                             startStampMs INTEGER, endedMs INTEGER);
  CREATE INDEX transactions_by_wire_id ON transactions (chargerId, wireId);
  CREATE INDEX transactions_by_start ON transactions (chargerId, startKey);`;

export interface Transaction {
  /** Ours, and never used twice, also not after a restart. */
  readonly serial: number;
  readonly connectorId: number;
  /** What the charger calls it. */
  readonly wireId: string;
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
  ) {}

  open(): Transaction[] {
    return this.select('endedMs IS NULL');
  }

  byWireId(wireId: string): Transaction | undefined {
    return this.select('wireId = ?', wireId).at(-1);
  }

  /** `startKey` is what makes two start messages the same one. */
  byStartKey(startKey: string): Transaction | undefined {
    return this.select('startKey = ?', startKey).at(-1);
  }

  /** Without a `wireId` the charger is given our serial number. */
  begin(
    connectorId: number,
    startKey: string,
    wireId: string | null,
    startedMs: number,
    startStampMs: number | null,
  ): Transaction {
    return this.database.transaction(() => {
      const insert =
        "INSERT INTO transactions (chargerId, connectorId, startKey, startedMs, startStampMs, wireId) VALUES (?, ?, ?, ?, ?, '')";
      const serial = this.database.run(
        insert,
        this.chargerId,
        connectorId,
        startKey,
        startedMs,
        startStampMs,
      ).lastInsertRowid;
      const transaction = {
        serial,
        connectorId,
        wireId: wireId ?? String(serial),
        startedMs,
        startStampMs,
        endedMs: null,
      };
      this.database.run('UPDATE transactions SET wireId = ? WHERE serial = ?', transaction.wireId, serial);
      return transaction;
    });
  }

  end(serial: number, endedMs: number): void {
    this.database.run('UPDATE transactions SET endedMs = ? WHERE serial = ?', endedMs, serial);
  }

  private select(condition: string, ...values: string[]): Transaction[] {
    const columns = 'serial, connectorId, wireId, startedMs, startStampMs, endedMs';
    const sql = `SELECT ${columns} FROM transactions WHERE chargerId = ? AND ${condition} ORDER BY serial`;
    return this.database.all(sql, this.chargerId, ...values);
  }
}
