import { sha256Hex } from '../../../chaincode/contract/canonical.js';
import type { Database } from '../../runtime/database.js';
import { Documents } from '../../runtime/documents.js';
import type { Secrets } from '../../runtime/random.js';

export type Grant = ({ readonly role: 'operator' } | { readonly role: 'driver'; readonly chargerId: string }) & {
  readonly expiresMs?: number;
};

/** The API's bearer tokens. Only their hashes are stored; a token is shown once, when it is made. */
export class Tokens {
  private readonly grants: Documents<Grant>;

  constructor(database: Database) {
    this.grants = new Documents(database, 'tokens');
  }

  issue(grant: Grant, secrets: Secrets): { token: string; hash: string } {
    const token = secrets();
    const hash = sha256Hex(token);
    this.grants.put(hash, grant);
    return { token, hash };
  }

  grantOf(token: string, nowMs: number): Grant | undefined {
    const grant = this.grants.get(sha256Hex(token));
    return (grant?.expiresMs ?? nowMs) < nowMs ? undefined : grant;
  }

  revoke(hash: string): void {
    this.grants.delete(hash);
  }
}
