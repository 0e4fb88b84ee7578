import type { Clock } from '../../runtime/clock.js';

interface Task {
  readonly isUrgent: boolean;
  /** Must not reject. */
  readonly run: () => Promise<void>;
}

/**
 * Runs one charger's commands one at a time, urgent ones first. A task replaces a waiting one with the same key,
 * so the queue is bounded by the number of keys, and a slow charger only ever gets the newest limit.
 */
export class CommandQueue {
  private readonly waiting = new Map<string, Task>();
  private running: Promise<void> | null = null;

  constructor(private readonly clock: Clock) {}

  put(key: string, task: Task): void {
    this.waiting.set(key, task);
    this.running ??= this.clock.track(this.runAll());
  }

  async drained(): Promise<void> {
    await this.running;
  }

  private async runAll(): Promise<void> {
    // Starting a moment later lets a second command of the same control step replace the first.
    await Promise.resolve();
    for (let next = this.next(); next; next = this.next()) {
      this.waiting.delete(next[0]);
      await next[1].run();
    }
    this.running = null;
  }

  private next(): [string, Task] | undefined {
    const tasks = [...this.waiting];
    return tasks.find(([, task]) => task.isUrgent) ?? tasks[0];
  }
}
