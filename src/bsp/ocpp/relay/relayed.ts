import type { Logger } from '../../../runtime/logger.js';
import type { HashedPassword } from '../../access/passwords.js';
import type { CommandQueue } from '../command-queue.js';
import type { Connector } from '../connector.js';
import type { Setting } from '../dialect.js';
import type { Observe } from '../own-answers.js';
import type { Requester } from '../requester.js';

/** A message that was asked for has come by then. */
export const TRIGGERED_MS = 15_000;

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
  /** The charger has taken this value from the back office, and what we lack in it is to be added. */
  renewSetting(setting: Setting, value: string): void;
}
