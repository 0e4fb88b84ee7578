import type { RulebookAt } from '../ledger/notice-board.js';
import type { Journal } from '../ledger/outbox.js';
import type { Clock } from '../runtime/clock.js';
import type { Database } from '../runtime/database.js';
import type { Logger } from '../runtime/logger.js';

/** What each of the recorder's logs works with. The database and the journal are its own, not the gateway's. */
export interface RecorderDeps {
  readonly bsp: string;
  readonly journal: Journal;
  readonly database: Database;
  readonly rulebookAt: RulebookAt;
  readonly clock: Clock;
  readonly logger: Logger;
}
