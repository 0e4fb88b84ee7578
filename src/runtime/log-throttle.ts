import type { Clock } from './clock.js';

const QUIET_MS = 30_000;
const MAX_SUBJECTS = 1_000;

/** Keeps a fault that a stranger can repeat at will from filling the log. */
export class LogThrottle {
  private readonly seen = new Set<string>();
  private sinceMs = 0;

  constructor(private readonly clock: Clock) {}

  /** True about twice a minute for each subject. */
  allows(subject: string): boolean {
    if (Math.abs(this.clock.nowMs() - this.sinceMs) >= QUIET_MS) {
      this.seen.clear();
      this.sinceMs = this.clock.nowMs();
    }
    if (this.seen.has(subject) || this.seen.size >= MAX_SUBJECTS) return false;
    this.seen.add(subject);
    return true;
  }
}
