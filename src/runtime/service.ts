import type { Clock } from './clock.js';
import type { Logger } from './logger.js';
import type { Secrets } from './random.js';
import type { Rounds } from './rounds.js';

/** What a service is given of the outside world. */
export interface Host {
  readonly clock: Clock;
  readonly rounds: Rounds;
  readonly secrets: Secrets;
  readonly logger: Logger;
}

/** Stops what was started, last first. */
export class Teardown {
  private readonly steps: (() => unknown)[] = [];

  /** When `start` fails halfway, what it had started is stopped. */
  static async guard<Result>(start: (teardown: Teardown) => Promise<Result>): Promise<Result> {
    const teardown = new Teardown();
    try {
      return await start(teardown);
    } catch (error) {
      await teardown.run();
      throw error;
    }
  }

  /** Stops everything when `work` ends, one way or the other. */
  static async around<Result>(work: (teardown: Teardown) => Promise<Result>): Promise<Result> {
    const teardown = new Teardown();
    try {
      return await work(teardown);
    } finally {
      await teardown.run();
    }
  }

  add(step: () => unknown): void {
    this.steps.push(step);
  }

  /** A step that fails does not keep the others from running; the first failure is thrown at the end. */
  async run(): Promise<void> {
    const failures: unknown[] = [];
    for (let step = this.steps.pop(); step; step = this.steps.pop()) {
      try {
        await step();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }
}
