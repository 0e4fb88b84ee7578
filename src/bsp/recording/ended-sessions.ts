import { DAY_MS } from '../../../chaincode/rules/units.js';
import type { Database } from '../../runtime/database.js';

export const ENDED_SESSIONS_TABLE = `
  CREATE TABLE ended_sessions (pseudonym TEXT PRIMARY KEY, asset INTEGER NOT NULL, driver TEXT NOT NULL,
    chargerId TEXT NOT NULL, connectorId INTEGER NOT NULL, pluggedMs INTEGER NOT NULL, leftMs INTEGER NOT NULL);
  CREATE INDEX ended_sessions_by_time ON ended_sessions (leftMs);
  CREATE INDEX ended_sessions_by_charger ON ended_sessions (chargerId, leftMs);`;

/** The asset of a session that never had permission, and so is not on the ledger. */
export const UNLISTED = 0;

/** Ties a pseudonym to a driver. Only the gateway has this; the ledger never does. */
export interface EndedSession {
  readonly pseudonym: string;
  readonly asset: number;
  readonly driver: string;
  readonly chargerId: string;
  readonly connectorId: number;
  readonly pluggedMs: number;
  readonly leftMs: number;
  /** Through the meter; null for a session stored before format 6. */
  readonly energyWh: number | null;
}

export function addEndedSession(database: Database, session: EndedSession): void {
  const { pseudonym, asset, driver, chargerId, connectorId, pluggedMs, leftMs, energyWh } = session;
  const sql = 'INSERT OR REPLACE INTO ended_sessions VALUES (?, ?, ?, ?, ?, ?, ?, ?)';
  database.run(sql, pseudonym, asset, driver, chargerId, connectorId, pluggedMs, leftMs, energyWh);
}

/** Oldest first. */
export function sessionsEnded(database: Database, fromMs: number, untilMs: number, chargerId?: string): EndedSession[] {
  const sql = (where: string): string =>
    `SELECT * FROM ended_sessions WHERE ${where} leftMs >= ? AND leftMs < ? ORDER BY leftMs`;
  return chargerId === undefined
    ? database.all(sql(''), fromMs, untilMs)
    : database.all(sql('chargerId = ? AND'), chargerId, fromMs, untilMs);
}

/** Going by the sessions that ended first: any other that is kept began within a month of them. */
export function leastAssetKept(database: Database): number {
  const sql = `SELECT min(asset) AS asset FROM ended_sessions
    WHERE asset != ? AND leftMs < (SELECT min(leftMs) FROM ended_sessions) + ?`;
  return database.get<{ asset: number | null }>(sql, UNLISTED, 32 * DAY_MS)?.asset ?? 0;
}

/** The chargers of the listed sessions that ran at that time and ended within a week of it. */
export function chargersByAssetAt(database: Database, tMs: number): Map<number, string> {
  const sql = 'SELECT asset, chargerId FROM ended_sessions WHERE leftMs >= ? AND leftMs < ? AND pluggedMs <= ?';
  const rows = database.all<Pick<EndedSession, 'asset' | 'chargerId'>>(sql, tMs, tMs + 7 * DAY_MS, tMs);
  return new Map(rows.map(({ asset, chargerId }) => [asset, chargerId]));
}

/** Gives how many there were. */
export function forgetSessionsBefore(database: Database, tMs: number): number {
  return database.run('DELETE FROM ended_sessions WHERE leftMs < ?', tMs);
}
