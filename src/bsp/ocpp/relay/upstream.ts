import WebSocket from 'ws';
import type { Cancel, Clock } from '../../../runtime/clock.js';
import { between, type Random } from '../../../runtime/random.js';
import type { FrameTrace } from '../frame-trace.js';
import { RateLimit } from '../rate-limit.js';
import { type DialError, type Dialler, MAX_RELAYED_FRAME_BYTES, type Target } from './dialler.js';

/** The first redial falls in this span, and each later one in a span twice as long. */
const REDIAL_MS = [500, 3_000] as const;
const MOST_REDIALS = 6;
/** A socket that has lasted this long is no flapping one, and the redials are counted anew. */
const STEADY_MS = 60_000;
/** Short, since the charger may be waiting for an answer. */
const REDIAL_TIMEOUT_MS = 5_000;
/** After this much silence the socket is pinged; sooner while a call waits. */
const [QUIET_MS, QUIET_IN_CALL_MS] = [30_000, 5_000];
const MAX_UNREAD_BYTES = 2 * MAX_RELAYED_FRAME_BYTES;

export interface UpstreamDeps {
  readonly dialler: Dialler;
  readonly target: Target;
  readonly clock: Clock;
  readonly random: Random;
  readonly trace: FrameTrace;
  readonly graceMs: number;
  readonly pongTimeoutMs: number;
  onFrame(text: string): void;
  /** The socket is lost, or a redial has failed. */
  onAway(reason: string, isRefusal: boolean): void;
  onBack(): void;
  /** There will be no more redials. */
  onGone(): void;
}

/** One charger's socket to its back office. When that is lost, it is dialled again during a short grace. */
export class Upstream {
  /** False once the charger's password may have changed: only the charger knows in which form it sends the new one. */
  mayRedial = true;
  private socket: WebSocket | null = null;
  private readonly rateLimit = new RateLimit();
  private openedMs = 0;
  private heardMs = 0;
  private redials = 0;
  private isAwaited = false;
  private isClosed = false;
  private dialling: AbortController | null = null;
  private endPing: (() => void) | null = null;
  private cancelRedial: Cancel = () => {};
  private cancelGrace: Cancel = () => {};

  constructor(private readonly deps: UpstreamDeps) {}

  get isOpen(): boolean {
    return this.socket !== null;
  }

  adopt(socket: WebSocket): void {
    const { clock } = this.deps;
    this.cancelGrace();
    this.socket = socket;
    this.isAwaited = false;
    this.openedMs = clock.nowMs();
    this.heardMs = this.openedMs;
    socket.on('message', (data) => this.socket === socket && this.receive(data.toString()));
    socket.on('pong', () => this.socket === socket && this.heard());
    socket.once('close', (code) => this.socket === socket && this.lose(`it closed the connection, with code ${code}`));
    socket.resume();
    if (socket.readyState !== WebSocket.OPEN) this.lose('it closed the connection at once');
  }

  /** Does nothing while the back office is away. */
  send(text: string): void {
    if (this.socket === null) return;
    this.socket.send(text);
    this.deps.trace.note('upstream-out', text, this.deps.clock.nowMs());
    if (this.socket.bufferedAmount > MAX_UNREAD_BYTES) this.lose('it does not read what it is sent');
  }

  /** The charger has said what only the back office may answer. So it is dialled now, for the last time. */
  insist(): void {
    this.isAwaited = true;
    if (this.dialling === null && this.socket === null && this.mayRedial) this.redial();
  }

  /** A path that has gone dead closes no socket. */
  checkAlive(isCallOpen: boolean): void {
    const { clock, pongTimeoutMs } = this.deps;
    const { socket } = this;
    if (!socket || this.endPing || clock.nowMs() - this.heardMs < (isCallOpen ? QUIET_IN_CALL_MS : QUIET_MS)) return;
    const pinged = new Promise<void>((resolve) => {
      // After a busy spell the pong may be waiting on the socket, which is read before an immediate runs.
      const timer = setTimeout(
        () => setImmediate(() => this.endPing === end && this.lose('it answers no ping')),
        pongTimeoutMs,
      );
      const end = (): void => {
        clearTimeout(timer);
        this.endPing = null;
        resolve();
      };
      this.endPing = end;
    });
    socket.ping();
    void clock.track(pinged);
  }

  /** Gives the socket up, and begins the grace. */
  lose(reason: string): void {
    const { clock, graceMs, onAway } = this.deps;
    this.socket?.terminate();
    this.socket = null;
    this.endPing?.();
    if (clock.nowMs() - this.openedMs >= STEADY_MS) this.redials = 0;
    this.cancelGrace = clock.at(clock.nowMs() + graceMs, () => this.giveUp());
    onAway(reason, false);
    this.redialLater();
  }

  /** What was sent still arrives. */
  close(): void {
    this.isClosed = true;
    this.cancelGrace();
    this.cancelRedial();
    this.dialling?.abort();
    this.endPing?.();
    const { socket } = this;
    this.socket = null;
    if (socket) closeSoon(socket);
  }

  private heard(): void {
    this.heardMs = this.deps.clock.nowMs();
    this.endPing?.();
  }

  private receive(text: string): void {
    this.heard();
    if (!this.rateLimit.allows(text.length, this.heardMs)) {
      this.mayRedial = false;
      this.lose('it sent too many messages');
      return;
    }
    this.deps.trace.note('upstream-in', text, this.heardMs);
    this.deps.onFrame(text);
  }

  private redialLater(): void {
    if (this.isClosed || this.dialling) return;
    const { clock, random } = this.deps;
    if (!this.mayRedial || this.isAwaited || this.redials >= MOST_REDIALS) this.giveUp();
    else
      this.cancelRedial = clock.at(clock.nowMs() + Math.round(between(random, ...REDIAL_MS) * 2 ** this.redials), () =>
        this.redial(),
      );
  }

  private redial(): void {
    const { dialler, target, onAway, onBack } = this.deps;
    if (this.isClosed) return;
    this.cancelRedial();
    this.redials += 1;
    const dialling = new AbortController();
    const timer = setTimeout(() => dialling.abort(), REDIAL_TIMEOUT_MS);
    this.dialling = dialling;
    const ended = (): boolean => {
      clearTimeout(timer);
      this.dialling = null;
      return !this.isClosed;
    };
    dialler.dial(target, dialling.signal).then(
      (socket) => {
        if (!ended()) return socket.terminate();
        this.adopt(socket);
        if (this.isOpen) onBack();
      },
      ({ message, isRefusal }: DialError) => {
        if (!ended()) return;
        this.mayRedial &&= !isRefusal;
        onAway(message, isRefusal);
        this.redialLater();
      },
    );
  }

  private giveUp(): void {
    this.close();
    this.deps.onGone();
  }
}

/** The library would wait half a minute for a back office that does not take its leave, and keep the process alive. */
function closeSoon(socket: WebSocket): void {
  const timer = setTimeout(() => socket.terminate(), 2_000);
  socket.once('close', () => clearTimeout(timer));
  socket.close(1000);
}
