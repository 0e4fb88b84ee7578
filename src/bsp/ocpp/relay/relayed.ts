import type { Logger } from '../../../runtime/logger.js';
import type { HashedPassword } from '../../access/passwords.js';
import type { CommandQueue } from '../command-queue.js';
import type { Connector } from '../connector.js';
import type { Observe } from '../own-answers.js';
import type { Requester } from '../requester.js';

export type Trigger = 'Heartbeat' | 'MeterValues';

/** What a relay needs of the charger's connection. */
export interface Relayed {
  readonly requester: Requester;
  readonly queue: CommandQueue;
  readonly logger: Logger;
  readonly observe: Observe;
  registered(): HashedPassword;
  /** Nothing of ours may be asked until the answer has been observed. */
  awaitBoot(): void;
  /** Whether the gateway has just asked for such a message. It is said only once. */
  takeTrigger(message: Trigger): boolean;
  /** Looks at what is in force, and writes our limit under it. For a task of the queue. */
  renewLimit(connector: Connector): Promise<void>;
  renewMeterSettings(): void;
}
