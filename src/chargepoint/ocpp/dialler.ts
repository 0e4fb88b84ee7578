import ocppRpc, { createRPCError, RPCClient } from 'ocpp-rpc';
import type { Cancel, Clock } from '../../runtime/clock.js';
import { messageOf } from '../../runtime/errors.js';
import { SEND, takeNewerFrames } from '../../runtime/ocpp-frames.js';
import { between, type Random } from '../../runtime/random.js';
import { type Answer, type Call, SILENCE } from './protocol.js';

const HANDSHAKE_TIMEOUT_MS = 20_000;

export type LinkEvent =
  | { readonly type: 'link'; readonly isUp: boolean }
  | { readonly type: 'sent'; readonly action: string; readonly params: object }
  | { readonly type: 'asked'; readonly action: string; readonly params: unknown; readonly answer: Answer };

export interface DiallerOptions {
  readonly url: string;
  readonly chargerId: string;
  readonly password: string;
  readonly protocol: string;
  readonly clock: Clock;
  readonly random: Random;
  readonly answer: (action: string, params: unknown) => Answer;
  readonly onOpen: () => void;
  readonly onFault: (fault: string) => void;
  readonly onEvent?: ((event: LinkEvent) => void) | undefined;
}

/** A charger's socket. It redials by the given clock, not by the library's timers, so it does so in simulated time too. */
export class Dialler {
  /** Null while there is no socket. */
  call: Call | null = null;
  private client: RPCClient | null = null;
  private cancelRedial: Cancel = () => {};
  private isStopped = false;
  private awayUntilMs = 0;
  private sends = 0;

  constructor(private readonly options: DiallerOptions) {}

  dial(): void {
    const { url, chargerId, password, protocol, clock, random, answer, onOpen, onFault, onEvent } = this.options;
    if (clock.nowMs() < this.awayUntilMs) {
      this.cancelRedial = clock.at(this.awayUntilMs, () => this.dial());
      return;
    }
    const client = new RPCClient({
      endpoint: url,
      identity: chargerId,
      password,
      protocols: [protocol],
      reconnect: false,
      // The library's timer for each call costs more than the call itself.
      callTimeoutMs: 0,
      wsOpts: { perMessageDeflate: false, handshakeTimeout: HANDSHAKE_TIMEOUT_MS },
    } as ConstructorParameters<typeof RPCClient>[0]);
    this.client = client;
    client.handle(async ({ method: action = '', params }) => {
      const reply = answer(action, params);
      onEvent?.({ type: 'asked', action, params, answer: reply });
      if (reply === undefined) throw createRPCError('NotImplemented');
      // Node does not see this one among the library's named exports.
      return reply === SILENCE ? ocppRpc.NOREPLY : reply;
    });
    if (protocol === 'ocpp2.1') takeNewerFrames(client, (frame) => onFault(`it sent ${JSON.stringify(frame)}`));
    client.once('close', () => {
      if (this.call !== null) onEvent?.({ type: 'link', isUp: false });
      this.call = null;
      if (this.isStopped) return;
      const redialMs = clock.nowMs() + 1_000 * Math.round(between(random, 2, 6));
      this.cancelRedial = clock.at(redialMs, () => this.dial());
    });
    const opened = (): void => {
      const call = async (action: string, params: object): Promise<Record<string, unknown>> => {
        onEvent?.({ type: 'sent', action, params });
        return (await client.call(action, params)) as Record<string, unknown>;
      };
      const send = (action: string, params: object): void =>
        client.sendRaw(JSON.stringify([SEND, `send-${++this.sends}`, action, params]));
      this.call = Object.assign(call, { send });
      onEvent?.({ type: 'link', isUp: true });
      // It may have lost its power during the handshake.
      if (clock.nowMs() < this.awayUntilMs) this.dropOff(this.awayUntilMs);
      else onOpen();
    };
    void clock.track(client.connect().then(opened, (error) => onFault(messageOf(error))));
  }

  dropOff(untilMs: number): void {
    this.awayUntilMs = Math.max(this.awayUntilMs, untilMs);
    if (this.call && this.client)
      void this.options.clock.track(this.client.close({ force: true }).catch(() => undefined));
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    this.cancelRedial();
    await this.client?.close({ force: true }).catch(() => undefined);
  }
}
