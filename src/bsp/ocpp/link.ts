import type { Socket } from 'node:net';
import { createRPCError, type RPCClient } from 'ocpp-rpc';
import { messageOf } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import type { Call, Handlers } from './dialect.js';
import { fieldsOf } from './lenient.js';
import { MESSAGE_BURST, MESSAGES_PER_SECOND } from './rate-limit.js';
import type { Station } from './station.js';

const MAX_TIMEOUTS_IN_A_ROW = 3;
/** A charger that sends and never reads would let our replies pile up. */
const MAX_UNREAD_BYTES = 1024 * 1024;

export interface LinkParts {
  readonly client: RPCClient;
  readonly socket: Socket;
  readonly station: Station;
  readonly handlers: Handlers;
  readonly logger: Logger;
  readonly onHandled: (action: string) => void;
}

/** The frames on one charger's socket: bounds what comes in, and notices when nothing does. */
export class Link {
  lastHeardMs: number;
  isOpen = true;
  private timeoutsInARow = 0;

  constructor(private readonly parts: LinkParts) {
    const { client, station } = parts;
    this.lastHeardMs = station.parts.clock.nowMs();
    client.handle(async ({ method, params }) => this.answer(method ?? '', params));
    client.on('message', ({ message, outbound }) => this.onFrame(String(message), outbound));
    client.on(
      'badMessage',
      ({ error }) => this.isOpen && station.problem(`sent a bad frame: ${messageOf(error).replace(/:.*/s, '')}`),
    );
    client.on('socketError', (error) => station.problem(`broke the WebSocket: ${messageOf(error)}`));
    client.once('close', () => {
      this.isOpen = false;
    });
  }

  readonly call: Call = async (action, params) => {
    try {
      const reply = await this.parts.client.call(action, params);
      this.timeoutsInARow = 0;
      return fieldsOf(reply);
    } catch (error) {
      this.timeoutsInARow = isErrorReply(error) ? 0 : this.timeoutsInARow + 1;
      // It may go on sending heartbeats for ever; a new socket usually cures it.
      if (this.timeoutsInARow >= MAX_TIMEOUTS_IN_A_ROW) this.drop('stopped answering commands');
      throw error;
    }
  };

  /** Ends the socket at once. Nothing that comes after is acknowledged, so the charger will send it again. */
  drop(problem?: string): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    if (problem) this.parts.station.problem(problem);
    this.parts.client.close({ force: true }).catch(() => undefined);
  }

  private onFrame(text: string, isOutbound: boolean): void {
    const { station, socket } = this.parts;
    const nowMs = station.parts.clock.nowMs();
    if (!isOutbound) {
      this.lastHeardMs = nowMs;
      if (!station.rateLimit.allows(text.length, nowMs))
        this.drop(`sent more than ${MESSAGE_BURST} messages at over ${MESSAGES_PER_SECOND} a second`);
    } else if (socket.writableLength > MAX_UNREAD_BYTES) this.drop('does not read what we send');
    if (this.isOpen) station.trace.note(isOutbound ? 'out' : 'in', text, nowMs);
  }

  private answer(action: string, params: unknown): object {
    const { client, station, handlers, logger, onHandled } = this.parts;
    const handler = Object.hasOwn(handlers, action) ? handlers[action] : undefined;
    if (!handler) {
      station.problem(
        `sent ${action.slice(0, 40)}, which we do not know in ${client.protocol || 'its version'}; it may be mixing OCPP versions`,
      );
      throw createRPCError('NotImplemented', 'No such action in this version of OCPP');
    }
    try {
      const reply = handler(station, fieldsOf(params));
      onHandled(action);
      return reply;
    } catch (error) {
      // The library would pass our own error text on to the charger.
      logger.error({ chargerId: station.chargerId, action, fault: messageOf(error) }, 'could not handle a message');
      throw createRPCError('InternalError', 'The message was not stored; send it again');
    }
  }
}

/** The charger answered, if only with an error. */
export function isErrorReply(error: unknown): boolean {
  return error instanceof Error && 'rpcErrorCode' in error;
}
