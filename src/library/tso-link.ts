import { nameSchema } from '../../chaincode/contract/core/name.js';
import { publicKeySchema } from '../../chaincode/contract/core/signature.js';
import { type TO_BSP, TO_TSO, type TsoChannel } from '../market/messages.js';
import { type Clock, systemClock } from '../runtime/clock.js';
import { parseInput } from '../runtime/errors.js';
import { createLogger } from '../runtime/logger.js';
import type { Signer } from '../runtime/signing.js';

export interface TsoLinkOptions {
  readonly brokerUrl: string;
  /** In PEM: the authority of the broker's certificate, where the system does not know it. */
  readonly ca?: string;
  /** The gateway's name and public key, as its config.json has them. */
  readonly bsp: string;
  readonly bspKey: string;
  readonly signer: Signer;
  /** For a simulation. */
  readonly clock?: Clock;
}

/** It signs what it sends, passes on only what is checked, and redials by itself. */
export interface TsoLink extends TsoChannel {
  /** Resolves once it is subscribed. */
  readonly ready: Promise<void>;
  status(): { connected: boolean; sent: number; received: number; refused: Readonly<Record<string, number>> };
  close(): Promise<void>;
}

/** The TSO's end of the link to one gateway. Refused messages are logged to standard error. */
export async function connectAsTso({
  brokerUrl: url,
  ca,
  bsp,
  bspKey,
  signer,
  clock = systemClock,
}: TsoLinkOptions): Promise<TsoLink> {
  const peer = { bsp: parseInput(nameSchema, bsp, 'bsp'), peerKey: parseInput(publicKeySchema, bspKey, 'bspKey') };
  const { MqttLink } = await import('../market/mqtt-link.js');
  const logger = createLogger(clock, 'warn');
  return new MqttLink<typeof TO_BSP, typeof TO_TSO>({
    broker: { url, ca },
    ...peer,
    incoming: TO_TSO,
    signer,
    clock,
    logger,
  });
}
