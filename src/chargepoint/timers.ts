import type { Cancel, Clock } from '../runtime/clock.js';

/** Named timers: a new one replaces the last of its name, and all end together. */
export class Timers<Name extends string> {
  private readonly cancels = new Map<Name, Cancel>();

  constructor(private readonly clock: Clock) {}

  after(name: Name, delayMs: number, job: () => void): void {
    this.cancel(name);
    this.cancels.set(name, this.clock.at(this.clock.nowMs() + delayMs, job));
  }

  every(name: Name, firstMs: number, periodMs: () => number, job: () => void): void {
    this.after(name, firstMs, () => {
      this.every(name, periodMs(), periodMs, job);
      job();
    });
  }

  cancel(name: Name): void {
    this.cancels.get(name)?.();
  }

  stop(): void {
    for (const cancel of this.cancels.values()) cancel();
  }
}
