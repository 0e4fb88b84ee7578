import type { Clock } from '../../runtime/clock.js';

/** In the order in which they go: our limits, a back office's calls, and all else. */
const RANKS = ['limit', 'upstream', 'upkeep'] as const;

interface Task {
  readonly rank: (typeof RANKS)[number];
  /** Must not reject. */
  readonly run: () => Promise<void>;
}

/**
 * Runs one charger's commands one at a time, by rank. A task replaces a waiting one with the same key,
 * so the queue is bounded by the number of keys, and a slow charger only ever gets the newest limit.
 */
export class CommandQueue {
  private readonly waiting = new Map<string, Task>();
  private running: Promise<void> | null = null;

  isHeld = false;

  constructor(private readonly clock: Clock) {}

  /** Nothing more of ours starts until `open`. A back office may call a charger whose boot it has yet to accept. */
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
    if (this.running === null && this.mayStart(task)) this.running = this.clock.track(this.runFrom(task));
    else this.waiting.set(key, task);
  }

  async drained(): Promise<void> {
    await this.running;
  }

  private mayStart({ rank }: Task): boolean {
    return !this.isHeld || rank === 'upstream';
  }

  private async runFrom(first: Task): Promise<void> {
    for (let task: Task | undefined = first; task; task = this.takeNext()) await task.run();
    this.running = null;
  }

  private takeNext(): Task | undefined {
    if (this.waiting.size === 0) return undefined;
    const tasks = [...this.waiting].filter(([, task]) => this.mayStart(task));
    const [key = '', task] = tasks.sort(([, a], [, b]) => RANKS.indexOf(a.rank) - RANKS.indexOf(b.rank))[0] ?? [];
    this.waiting.delete(key);
    return task;
  }
}
