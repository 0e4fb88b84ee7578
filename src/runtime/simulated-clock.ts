import type { Cancel, Clock } from './clock.js';

interface Timer {
  job: (() => void) | null;
}

/** A clock that jumps from timer to timer, and waits at each until all tracked work is done. */
export class SimulatedClock implements Clock {
  private readonly timers = new Map<number, Timer[]>();
  /** The keys of `timers`, latest first. */
  private readonly timesMs: number[] = [];
  private inFlight = 0;
  private onIdle: (() => void) | null = null;

  constructor(private currentMs: number) {}

  nowMs(): number {
    return this.currentMs;
  }

  elapsedMs(): number {
    return this.currentMs;
  }

  at(tMs: number, job: () => void): Cancel {
    const dueMs = Math.max(tMs, this.currentMs);
    const timer: Timer = { job };
    const sameTime = this.timers.get(dueMs);
    if (sameTime) sameTime.push(timer);
    else {
      this.timers.set(dueMs, [timer]);
      this.timesMs.splice(this.timesMs.findLastIndex((otherMs) => otherMs > dueMs) + 1, 0, dueMs);
    }
    return () => {
      timer.job = null;
    };
  }

  track<Result>(work: Promise<Result>): Promise<Result> {
    this.inFlight += 1;
    const done = (): void => {
      this.inFlight -= 1;
      if (this.inFlight === 0) this.onIdle?.();
    };
    work.then(done, done);
    return work;
  }

  /** Runs every timer up to and including `untilMs`. `settle` waits for work that no one can track, such as MQTT. */
  async runUntil(untilMs: number, settle?: () => Promise<void>): Promise<void> {
    for (;;) {
      do {
        await this.idle();
        await settle?.();
      } while (this.inFlight > 0);
      if (!this.fireNext(untilMs)) break;
    }
    this.currentMs = Math.max(this.currentMs, untilMs);
  }

  /** Runs the earliest timers if they are due by `untilMs`, without waiting for anything. */
  fireNext(untilMs: number): boolean {
    const dueMs = this.timesMs.at(-1);
    if (dueMs === undefined || dueMs > untilMs) return false;
    this.timesMs.pop();
    const due = this.timers.get(dueMs) ?? [];
    this.timers.delete(dueMs);
    this.currentMs = dueMs;
    for (const timer of due) timer.job?.();
    return true;
  }

  private async idle(): Promise<void> {
    while (this.inFlight > 0) {
      await new Promise<void>((resolve) => {
        this.onIdle = resolve;
      });
      // Lets whoever awaited the last piece of work start the next one.
      await new Promise(setImmediate);
    }
  }
}
