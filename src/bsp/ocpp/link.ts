import type { Socket } from 'node:net';
import { createRPCError, type RPCClient } from 'ocpp-rpc';
import { messageOf } from '../../runtime/errors.js';
import type { Logger } from '../../runtime/logger.js';
import { CALL_RESULT_ERROR, type NewerFrame, takeNewerFrames } from '../../runtime/ocpp-frames.js';
import { isErrorReply } from './answer.js';
import type { Call, Dialect } from './dialect.js';
import { type Fields, fieldsOf, textOf } from './lenient.js';
import { MESSAGE_BURST, MESSAGES_PER_SECOND } from './rate-limit.js';
import type { Station } from './station.js';

const MAX_TIMEOUTS_IN_A_ROW = 3;
/** A charger that sends and never reads would let our replies pile up. */
const MAX_UNREAD_BYTES = 1024 * 1024;

const NOT_STORED = 'The message was not stored; send it again';

/** The method by which ocpp-rpc answers a well-formed call. */
interface Answering extends Pick<RPCClient, 'sendRaw'> {
  _onCall?(messageId: string, action: string, params: unknown): void;
}

export interface LinkDeps {
  readonly client: RPCClient;
  readonly socket: Socket;
  readonly station: Station;
  readonly dialect: Pick<Dialect, 'handlers' | 'hasNewerFrames'>;
  readonly logger: Logger;
  readonly callTimeoutMs: number;
  readonly onHandled: (action: string) => void;
}

/** The frames on one charger's socket: bounds what comes in, and notices when nothing does. */
export class Link {
  lastHeardMs: number;
  isOpen = true;
  private timeoutsInARow = 0;
  private lastCall: Promise<void> | null = null;

  constructor(private readonly deps: LinkDeps) {
    const { client, station } = deps;
    this.lastHeardMs = station.deps.clock.nowMs();
    client.handle(async ({ method, params }) => this.answer(method ?? '', params));
    this.answerAtOnce(client as unknown as Answering);
    if (deps.dialect.hasNewerFrames) takeNewerFrames(client, (frame) => this.onNewerFrame(frame));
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

  get callTimeoutMs(): number {
    return this.deps.callTimeoutMs;
  }

  /** OCPP allows one call at a time. */
  readonly call: Call = (action, params) => {
    const reply = this.lastCall?.then(() => this.send(action, params)) ?? this.send(action, params);
    const done = (): void => {
      if (this.lastCall === ended) this.lastCall = null;
    };
    const ended = reply.then(done, done);
    this.lastCall = ended;
    return reply;
  };

  /** Ends the socket at once. Nothing that comes after is acknowledged, so the charger will send it again. */
  drop(problem?: string): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    if (problem) this.deps.station.problem(problem);
    this.deps.client.close({ force: true }).catch(() => undefined);
  }

  /** With a plain timer: the library's own builds two errors and an abort signal for every call. */
  private send(action: string, params: object): Promise<Fields> {
    if (!this.isOpen) return Promise.reject(new Error('the socket is closed'));
    return new Promise((resolve, reject) => {
      let isSettled = false;
      const fail = (error: unknown): void => {
        if (isSettled) return;
        isSettled = true;
        clearTimeout(timer);
        this.timeoutsInARow = isErrorReply(error) ? 0 : this.timeoutsInARow + 1;
        // It may go on sending heartbeats for ever; a new socket usually cures it.
        if (this.timeoutsInARow >= MAX_TIMEOUTS_IN_A_ROW) this.drop('stopped answering commands');
        reject(error);
      };
      // After a busy spell the answer may be waiting on the socket, which is read before an immediate runs.
      const timer = setTimeout(() => setImmediate(fail, new Error('no answer in time')), this.deps.callTimeoutMs);
      this.deps.client.call(action, params).then((reply) => {
        clearTimeout(timer);
        isSettled = true;
        this.timeoutsInARow = 0;
        resolve(fieldsOf(reply));
      }, fail);
    });
  }

  /**
   * Our handlers are synchronous, so they need none of the promises and the abort signal that the library makes for
   * each call, which cost more than all else that we do with it. Should the method be renamed, `handle` still answers.
   */
  private answerAtOnce(client: Answering): void {
    const byLibrary = client._onCall;
    client._onCall = (messageId, action, params): void => {
      if (!this.isOpen || !Object.hasOwn(this.deps.dialect.handlers, action)) {
        byLibrary?.call(client, messageId, action, params);
        return;
      }
      let frame: unknown[];
      try {
        frame = [3, messageId, this.answer(action, params)];
      } catch {
        frame = [4, messageId, 'InternalError', NOT_STORED, {}];
      }
      client.sendRaw(JSON.stringify(frame));
    };
  }

  private onFrame(text: string, isOutbound: boolean): void {
    const { station, socket } = this.deps;
    const nowMs = station.deps.clock.nowMs();
    if (!isOutbound) {
      this.lastHeardMs = nowMs;
      if (!station.rateLimit.allows(text.length, nowMs))
        this.drop(`sent more than ${MESSAGE_BURST} messages at over ${MESSAGES_PER_SECOND} a second`);
    } else if (socket.writableLength > MAX_UNREAD_BYTES) this.drop('does not read what we send');
    if (this.isOpen) station.trace.note(isOutbound ? 'out' : 'in', text, nowMs);
  }

  /** Neither kind may be answered. We open no event stream, and have no use for what one brings. */
  private onNewerFrame([type, , name]: NewerFrame): void {
    const what = (textOf(name) ?? '').slice(0, 40);
    if (type === CALL_RESULT_ERROR) this.deps.station.problem(`could not use an answer of ours: ${what}`);
    else if (what !== 'NotifyPeriodicEventStream')
      this.deps.station.problem(`sent ${what} in a frame that takes no answer; it was not acted on`);
  }

  private answer(action: string, params: unknown): object {
    const { client, station, dialect, logger, onHandled } = this.deps;
    const { handlers } = dialect;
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
      throw createRPCError('InternalError', NOT_STORED);
    }
  }
}
