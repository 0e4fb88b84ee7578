import { sha256Hex } from '../../../chaincode/contract/core/canonical.js';
import type { Database } from '../../runtime/database.js';
import type { Secrets } from '../../runtime/random.js';

export const TOKENS_TABLE = `
  CREATE TABLE tokens (id TEXT PRIMARY KEY, hash TEXT NOT NULL, chargerId TEXT NOT NULL, json TEXT NOT NULL);
  CREATE INDEX tokens_by_charger ON tokens (chargerId);`;

export const TOKEN_ROLES = ['operator', 'auditor', 'tso', 'driver', 'witness', 'monitor'] as const;
export type TokenRole = (typeof TOKEN_ROLES)[number];

export interface Grant {
  readonly role: TokenRole;
  /** The one charger that a driver's token opens. */
  readonly chargerId?: string;
  readonly label?: string;
  readonly expiresMs?: number;
}

const idOf = (token: string): string => sha256Hex(token).slice(0, 16);

/** The API's bearer tokens. Only their hashes are stored; a token is shown once, when it is made. */
export class Tokens {
  constructor(private readonly database: Database) {}

  issue(grant: Grant, secrets: Secrets): { token: string; id: string } {
    const token = secrets();
    this.database.run(
      'INSERT INTO tokens VALUES (?, ?, ?, ?)',
      idOf(token),
      sha256Hex(token),
      grant.chargerId ?? '',
      JSON.stringify(grant),
    );
    return { token, id: idOf(token) };
  }

  grantOf(token: string, nowMs: number): Grant | undefined {
    const row = this.database.get<{ json: string }>(
      'SELECT json FROM tokens WHERE id = ? AND hash = ?',
      idOf(token),
      sha256Hex(token),
    );
    const grant: Grant | undefined = row && JSON.parse(row.json);
    return (grant?.expiresMs ?? nowMs) < nowMs ? undefined : grant;
  }

  /** Those of one charger's drivers, or else all others. */
  list(chargerId = ''): (Grant & { id: string })[] {
    const rows = this.database.all<{ id: string; json: string }>(
      'SELECT id, json FROM tokens WHERE chargerId = ? ORDER BY rowid',
      chargerId,
    );
    return rows.map(({ id, json }) => ({ id, ...JSON.parse(json) }));
  }

  /** Whether there was such a token. */
  revoke(idOrToken: string): boolean {
    return this.database.run('DELETE FROM tokens WHERE id IN (?, ?)', idOrToken, idOf(idOrToken)) > 0;
  }

  revokeDriversOf(chargerId: string): void {
    for (const { id } of this.list(chargerId)) this.revoke(id);
  }
}
