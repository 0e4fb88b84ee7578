import type { Database } from '../../../runtime/database.js';
import { Documents } from '../../../runtime/documents.js';
import type { FollowedPasswords } from './passwords.js';
import type { UpstreamProfile } from './profiles.js';
import type { SharedSettings } from './settings.js';

/** What is stored of a charger's dealings with a back office. It holds no password, only hashes. */
export interface RelayRecord {
  /** Rises with each change, so that of two edges' copies the newer is kept. */
  readonly revision: number;
  /** The back office that last had the charger, unless the gateway has answered it since. */
  readonly url?: string;
  readonly awaySinceMs?: number;
  /** A message of a transaction went unanswered, so it is still in the charger's queue. */
  readonly owesMessages?: boolean;
  readonly isBootRefused?: boolean;
  readonly heartbeatS?: number;
  readonly settings?: SharedSettings;
  readonly profiles?: readonly UpstreamProfile[];
  readonly passwords?: FollowedPasswords;
  /** Where the back office has used the usual ids of our profiles. */
  readonly profileIdBase?: number;
}

export const NEVER_RELAYED: RelayRecord = { revision: 0 };

export const relayRecordsIn = (database: Database): Documents<RelayRecord> => new Documents(database, 'relay');

export function newerOf(one: RelayRecord = NEVER_RELAYED, other: RelayRecord = NEVER_RELAYED): RelayRecord {
  return other.revision > one.revision ? other : one;
}
