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

  isHeld = false;

  constructor(private readonly clock: Clock) {}

  /** Nothing more starts until `open`. */
  hold(): void {
    this.isHeld = true;
  }

  open(): void {
    this.isHeld = false;
    const first = this.running === null ? this.takeNext() : undefined;
    if (first) this.running = this.clock.track(this.runFrom(first));
  }

  /** An idle queue starts at once, so that the first chargers of a large pool answer while the last are being told. */
  put(key: string, task: Task): void {
    if (this.running === null && !this.isHeld) this.running = this.clock.track(this.runFrom(task));
    else this.waiting.set(key, task);
  }

  async drained(): Promise<void> {
    await this.running;
  }

  private async runFrom(first: Task): Promise<void> {
    await first.run();
    while (this.waiting.size > 0 && !this.isHeld) await this.takeNext()?.run();
    this.running = null;
  }

  private takeNext(): Task | undefined {
    const tasks = [...this.waiting];
    const [key = '', task] = tasks.find(([, { isUrgent }]) => isUrgent) ?? tasks[0] ?? [];
    this.waiting.delete(key);
    return task;
  }
}
