import { messageOf } from '../../runtime/errors.js';
import type { Hardware } from '../hardware.js';
import { Timers } from '../timers.js';
import { Dialler, type DiallerOptions } from './dialler.js';
import { type Answer, type Call, type Protocol, SILENCE } from './protocol.js';

const HEARTBEAT_MS = 60_000;
const LATE_BOOT_MS = 3_000;

export type Messages = (call: Call) => Promise<unknown>;

export interface UplinkOptions extends Omit<DiallerOptions, 'protocol' | 'onOpen'> {
  readonly protocol: Protocol;
  readonly hardware: Hardware;
  /** It has a new socket, and may send. */
  readonly onListening: () => void;
}

/** A charger's conversation with the central system: it boots, beats, and sends one call at a time. */
export class Uplink {
  /** Whether the central system has answered a boot since the last power-on. */
  isBooted = false;
  private readonly dialler: Dialler;
  private readonly timers: Timers<'heartbeat' | 'boot'>;
  private sending: Promise<void> = Promise.resolve();
  private isListening = false;
  private lastSentMs = 0;

  constructor(private readonly options: UplinkOptions) {
    this.timers = new Timers(options.clock);
    this.dialler = new Dialler({
      ...options,
      protocol: `ocpp${options.protocol.version}`,
      answer: (action, params) => this.answer(action, params),
      onOpen: () => this.onOpen(),
    });
  }

  get isOnline(): boolean {
    return this.dialler.call !== null;
  }

  dial(): void {
    this.dialler.dial();
  }

  startHeartbeat(): void {
    const beat = (): void => {
      if (this.options.clock.nowMs() - this.lastSentMs >= HEARTBEAT_MS) this.send((call) => call('Heartbeat', {}));
    };
    this.timers.every('heartbeat', HEARTBEAT_MS, () => HEARTBEAT_MS, beat);
  }

  dropOff(untilMs: number): void {
    this.dialler.dropOff(untilMs);
  }

  /** As `dropOff`, and it has to boot again. */
  powerOff(untilMs: number): void {
    this.forgetBoot();
    this.timers.cancel('boot');
    this.dropOff(untilMs);
  }

  stop(): Promise<void> {
    this.timers.stop();
    return this.dialler.stop();
  }

  async boot(call: Call, isTriggered: boolean): Promise<void> {
    await this.options.protocol.boot(call, isTriggered);
    this.isBooted = true;
  }

  /** After all that was sent before. Without a socket it sends nothing. */
  send(messages: Messages): void {
    const { clock, onFault } = this.options;
    const { call } = this.dialler;
    if (call === null || !this.isListening) return;
    this.lastSentMs = clock.nowMs();
    const sent = this.sending
      .then(() => messages(call))
      .then(
        () => {},
        (error) => onFault(messageOf(error)),
      );
    this.sending = clock.track(sent);
  }

  /** Holds back what is sent next until the call in hand has its answer. */
  awaitAnswer(): void {
    this.send(() => new Promise(setImmediate));
  }

  private answer(action: string, params: unknown): Answer {
    if (this.isListening) return this.options.answer(action, params);
    this.dropOff(this.options.clock.nowMs());
    return SILENCE;
  }

  private onOpen(): void {
    const listen = (): void => {
      this.isListening = true;
      this.options.onListening();
    };
    if (this.options.hardware.bootsLate) {
      this.forgetBoot();
      this.timers.after('boot', LATE_BOOT_MS, listen);
    } else listen();
  }

  private forgetBoot(): void {
    this.isBooted = false;
    this.isListening = false;
  }
}
