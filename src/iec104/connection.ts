import type { Cancel, Clock } from '../runtime/clock.js';
import { messageOf } from '../runtime/errors.js';
import { type Asdu, ProtocolError } from './asdu.js';
import { type ControlFunction, encodeFrame, type Frame, FrameReader, SEQUENCE_MODULUS } from './frame.js';
import type { Timing } from './settings.js';
import type { Trace } from './trace.js';

/** A peer that asks for more answers than this without taking them is dropped. */
const MAX_WAITING = 1_000;
const NEVER = Number.POSITIVE_INFINITY;

/** A stream of bytes, as a connection needs it. */
export interface Wire {
  readonly peer: string;
  write(bytes: Buffer): void;
  close(): void;
}

/** What stands above the connections. Only the controlling station starts data transfer. */
export interface Application {
  readonly isControlling: boolean;
  onOpen(connection: Connection): void;
  onStart(connection: Connection): void;
  onAsdu(connection: Connection, asdu: Asdu): void;
  onClose(connection: Connection): void;
}

export interface ConnectionDeps {
  readonly timing: Timing;
  readonly clock: Clock;
  readonly application: Application;
  readonly trace?: Trace;
}

export interface Ending {
  readonly why: string;
  /** The peer sent what the protocol forbids. */
  readonly isViolation: boolean;
}

const following = (number: number): number => (number + 1) % SEQUENCE_MODULUS;

/** One connection's numbering, windows and timers. Its deadlines are in elapsed time, which cannot be set. */
export class Connection {
  isStarted = false;
  /** The peer has sent or acknowledged data, which one that only dials and starts has not. */
  isProven = false;
  ending: Ending | null = null;
  private readonly reader = new FrameReader();
  private readonly waiting: Asdu[] = [];
  /** When each frame that the peer has yet to acknowledge must be, oldest first. */
  private unacknowledgedMs: number[] = [];
  private nextSent = 0;
  private nextReceived = 0;
  private owed = 0;
  private readonly dueMs = { acknowledgement: NEVER, test: NEVER, TESTFRcon: NEVER, STARTDTcon: NEVER };
  private cancelTimer: Cancel = () => {};

  constructor(
    private readonly wire: Wire,
    private readonly deps: ConnectionDeps,
  ) {
    this.dueMs.test = this.after(deps.timing.t3S);
    this.arm();
  }

  get peer(): string {
    return this.wire.peer;
  }

  /** Whether an ASDU would go out now, and not wait for the window. */
  get hasRoom(): boolean {
    return this.isStarted && this.unacknowledgedMs.length < this.deps.timing.k;
  }

  /** Never throws: whatever goes wrong ends this connection alone. */
  receive(chunk: Buffer): void {
    if (this.ending) return;
    try {
      for (const frame of this.reader.read(chunk)) {
        this.take(frame);
        if (this.ending) return;
      }
      this.arm();
    } catch (error) {
      this.close(messageOf(error), error instanceof ProtocolError);
    }
  }

  send(asdu: Asdu): void {
    if (!this.isStarted) return;
    if (this.waiting.push(asdu) > MAX_WAITING) this.close('the peer asks faster than it acknowledges', true);
    this.flush();
    this.arm();
  }

  start(): void {
    this.ask('STARTDTact', 'STARTDTcon');
    this.arm();
  }

  /** Nothing is ever sent again, so what is still unacknowledged no longer has a deadline. */
  standBy(): void {
    this.isStarted = false;
    this.waiting.length = 0;
    this.unacknowledgedMs = this.unacknowledgedMs.map(() => NEVER);
  }

  close(why: string, isViolation = false): void {
    if (this.ending) return;
    this.ending = { why, isViolation };
    this.standBy();
    this.cancelTimer();
    this.wire.close();
    this.deps.application.onClose(this);
  }

  private take(frame: Frame): void {
    const { timing, application, trace } = this.deps;
    trace?.(this.peer, 'in', frame);
    this.dueMs.test = this.after(timing.t3S);
    if (frame.format === 'U') this.takeFunction(frame.name);
    else if (frame.format === 'S') this.takeAcknowledgement(frame.nr);
    else {
      if (!this.isStarted) throw new ProtocolError('data came while its transfer was not started');
      if (frame.ns !== this.nextReceived)
        throw new ProtocolError(`frame ${frame.ns} came in place of ${this.nextReceived}`);
      this.takeAcknowledgement(frame.nr);
      this.nextReceived = following(this.nextReceived);
      if (this.owed++ === 0) this.dueMs.acknowledgement = this.after(timing.t2S);
      this.isProven = true;
      application.onAsdu(this, frame.asdu);
      if (this.owed >= timing.w) this.acknowledge();
    }
  }

  private takeFunction(name: ControlFunction): void {
    const { application } = this.deps;
    if (name === 'TESTFRact') this.write({ format: 'U', name: 'TESTFRcon' });
    else if (name === 'TESTFRcon') this.dueMs.TESTFRcon = NEVER;
    else if (name === 'STOPDTact' && !application.isControlling) {
      this.standBy();
      if (this.owed > 0) this.acknowledge();
      this.write({ format: 'U', name: 'STOPDTcon' });
    } else if (application.isControlling ? name === 'STARTDTcon' && this.dueMs[name] < NEVER : name === 'STARTDTact') {
      if (name === 'STARTDTact') this.write({ format: 'U', name: 'STARTDTcon' });
      this.dueMs.STARTDTcon = NEVER;
      this.isStarted = !this.ending;
      if (this.isStarted) application.onStart(this);
    } else throw new ProtocolError(`${name} came out of turn`);
  }

  private takeAcknowledgement(nr: number): void {
    const left = (this.nextSent - nr + SEQUENCE_MODULUS) % SEQUENCE_MODULUS;
    const count = this.unacknowledgedMs.length - left;
    if (count < 0) throw new ProtocolError(`frames below ${nr} were acknowledged, and the next is ${this.nextSent}`);
    this.unacknowledgedMs.splice(0, count);
    this.isProven ||= count > 0;
    this.flush();
  }

  private flush(): void {
    while (this.hasRoom) {
      const asdu = this.waiting.shift();
      if (asdu === undefined) return;
      const ns = this.nextSent;
      this.nextSent = following(ns);
      this.unacknowledgedMs.push(this.after(this.deps.timing.t1S));
      this.write({ format: 'I', ns, nr: this.nextReceived, asdu });
    }
  }

  private acknowledge(): void {
    this.write({ format: 'S', nr: this.nextReceived });
  }

  private ask(name: ControlFunction, answer: 'TESTFRcon' | 'STARTDTcon'): void {
    this.dueMs[answer] = Math.min(this.dueMs[answer], this.after(this.deps.timing.t1S));
    this.write({ format: 'U', name });
  }

  private write(frame: Frame): void {
    if (this.ending) return;
    if (frame.format !== 'U') [this.owed, this.dueMs.acknowledgement] = [0, NEVER];
    this.deps.trace?.(this.peer, 'out', frame);
    this.wire.write(encodeFrame(frame));
  }

  private after(seconds: number): number {
    return this.deps.clock.elapsedMs() + 1_000 * seconds;
  }

  private answerDueMs(): number {
    const oldestMs = this.unacknowledgedMs.find((tMs) => tMs < NEVER) ?? NEVER;
    return Math.min(oldestMs, this.dueMs.TESTFRcon, this.dueMs.STARTDTcon);
  }

  private arm(): void {
    const { clock } = this.deps;
    this.cancelTimer();
    if (this.ending) return;
    const dueMs = Math.min(this.answerDueMs(), this.dueMs.acknowledgement, this.dueMs.test);
    this.cancelTimer = clock.at(clock.nowMs() + Math.ceil(dueMs - clock.elapsedMs()), () => this.onTimer());
  }

  private onTimer(): void {
    const { timing, clock } = this.deps;
    const nowMs = clock.elapsedMs();
    if (this.answerDueMs() <= nowMs) this.close(`no answer within ${timing.t1S} s (t1)`);
    if (this.dueMs.acknowledgement <= nowMs) this.acknowledge();
    if (this.dueMs.test <= nowMs) {
      this.dueMs.test = this.after(timing.t3S);
      this.ask('TESTFRact', 'TESTFRcon');
    }
    this.arm();
  }
}
