import { on } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { BacktestInput } from './backtest.js';
import type { BacktestRun } from './result.js';

/** Readings live just long enough to be copied by a small nursery. A thread can be given a larger one. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 384, maxOldGenerationSizeMb: 8_192 };

export async function backtest(input: BacktestInput, onProgress: (share: number) => void): Promise<BacktestRun> {
  const thread = new Worker(new URL('./backtest-thread.js', import.meta.url), {
    workerData: input,
    resourceLimits: RESOURCE_LIMITS,
  });
  for await (const [message] of on(thread, 'message')) {
    if (typeof message !== 'number') return message;
    onProgress(message);
  }
  throw new Error('the backtest ended without a result');
}
