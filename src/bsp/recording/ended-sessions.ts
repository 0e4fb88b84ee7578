import type { Database } from '../../runtime/database.js';

export const ENDED_SESSIONS_TABLE = `
  CREATE TABLE ended_sessions (pseudonym TEXT PRIMARY KEY, asset INTEGER NOT NULL, driver TEXT NOT NULL,
    chargerId TEXT NOT NULL, connectorId INTEGER NOT NULL, pluggedMs INTEGER NOT NULL, leftMs INTEGER NOT NULL);
  CREATE INDEX ended_sessions_by_time ON ended_sessions (leftMs);
  CREATE INDEX ended_sessions_by_charger ON ended_sessions (chargerId, leftMs);`;

/** Ties a pseudonym to a driver. Only the gateway has this; the ledger never does. */
export interface EndedSession {
  readonly pseudonym: string;
  readonly asset: number;
  readonly driver: string;
  readonly chargerId: string;
  readonly connectorId: number;
  readonly pluggedMs: number;
  readonly leftMs: number;
}

export function addEndedSession(database: Database, session: EndedSession): void {
  const { pseudonym, asset, driver, chargerId, connectorId, pluggedMs, leftMs } = session;
  const sql = 'INSERT OR REPLACE INTO ended_sessions VALUES (?, ?, ?, ?, ?, ?, ?)';
  database.run(sql, pseudonym, asset, driver, chargerId, connectorId, pluggedMs, leftMs);
}

/** Oldest first. */
export function sessionsEnded(database: Database, fromMs: number, untilMs: number, chargerId?: string): EndedSession[] {
  const sql = (where: string): string =>
    `SELECT * FROM ended_sessions WHERE ${where} leftMs >= ? AND leftMs < ? ORDER BY leftMs`;
  return chargerId === undefined
    ? database.all(sql(''), fromMs, untilMs)
    : database.all(sql('chargerId = ? AND'), chargerId, fromMs, untilMs);
}

export function leastAssetSince(database: Database, tMs: number): number {
  return (
    database.get<{ asset: number | null }>('SELECT min(asset) AS asset FROM ended_sessions WHERE leftMs >= ?', tMs)
      ?.asset ?? 0
  );
}

export function forgetSessionsBefore(database: Database, tMs: number): void {
  database.run('DELETE FROM ended_sessions WHERE leftMs < ?', tMs);
}
