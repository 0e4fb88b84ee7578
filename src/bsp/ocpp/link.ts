import type { Socket } from 'node:net';
import type { RPCClient } from 'ocpp-rpc';
import { messageOf } from '../../runtime/errors.js';
import { isErrorReply } from './answer.js';
import type { Call } from './dialect.js';
import { type Fields, fieldsOf } from './lenient.js';
import { MESSAGE_BURST, MESSAGES_PER_SECOND } from './rate-limit.js';
import type { Station } from './station.js';

const MAX_TIMEOUTS_IN_A_ROW = 3;
/** A charger that sends and never reads would let our replies pile up. */
const MAX_UNREAD_BYTES = 1024 * 1024;

/** Where ocpp-rpc takes a frame from the socket. */
interface Receiving {
  _onMessage(data: Buffer): void;
}

export interface LinkDeps {
  readonly client: RPCClient;
  readonly socket: Socket;
  readonly station: Station;
  readonly callTimeoutMs: number;
  /** Once, as soon as the socket is closed or given up. */
  readonly onEnded: () => void;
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
    client.on('message', ({ message, outbound }) => this.onFrame(String(message), outbound));
    client.on(
      'badMessage',
      ({ error }) => this.isOpen && station.problem(`sent a bad frame: ${messageOf(error).replace(/:.*/s, '')}`),
    );
    client.on('socketError', (error) => station.problem(`broke the WebSocket: ${messageOf(error)}`));
    client.once('close', () => this.end());
  }

  get callTimeoutMs(): number {
    return this.deps.callTimeoutMs;
  }

  readonly call: Call = (action, params) => this.inTurn(() => this.send(action, params));

  /** OCPP allows one call at a time. */
  inTurn<Reply>(exchange: () => Promise<Reply>): Promise<Reply> {
    const reply = this.lastCall?.then(exchange) ?? exchange();
    const done = (): void => {
      if (this.lastCall === ended) this.lastCall = null;
    };
    const ended = reply.then(done, done);
    this.lastCall = ended;
    return reply;
  }

  /** Offers each frame to `claim` before the library sees it. To take a frame, it gives what is to be done with it. */
  intercept(claim: (text: string) => (() => void) | null): void {
    const client = this.deps.client as unknown as Receiving;
    const byLibrary = client._onMessage.bind(client);
    client._onMessage = (data): void => {
      const text = data.toString();
      const act = claim(text);
      if (act === null) byLibrary(data);
      else this.onFrame(text, false);
      if (this.isOpen) act?.();
    };
  }

  write(frame: string): void {
    if (this.isOpen) this.deps.client.sendRaw(frame);
  }

  /** Ends the socket at once. Nothing that comes after is acknowledged, so the charger will send it again. */
  drop(problem?: string): void {
    if (!this.isOpen) return;
    if (problem) this.deps.station.problem(problem);
    this.end();
    this.deps.client.close({ force: true }).catch(() => undefined);
  }

  private end(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.deps.onEnded();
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
}
