import { on } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import type { Period } from '../fleet/fleet-plan.js';
import { holdAuctions } from './auctions.js';
import type { BacktestInput } from './day.js';
import type { DayResult } from './day-result.js';
import { type BacktestRun, resultOf } from './result.js';
import { daysOf, spanOf } from './span.js';

/** Readings live just long enough to be copied by a small nursery. A thread can be given a larger one. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 384, maxOldGenerationSizeMb: 8_192 };
/** Each holds a day's fleet in memory. */
const MOST_THREADS = 8;

type OnProgress = (share: number) => void;

/** Each day starts from its own lead-in, so days run side by side, and the result is the same on any number of cores. */
export async function backtest(given: BacktestInput, onProgress: OnProgress): Promise<BacktestRun> {
  const span = spanOf(given.signal, given.rulebook);
  const input = { ...given, offers: given.capacity && holdAuctions(given, given.capacity, span) };
  const days = daysOf(span, input.rulebook);
  const shares = days.map(() => 0);
  const results: DayResult[] = [];
  const waiting = days.entries();
  const work = async (): Promise<void> => {
    for (const [index, day] of waiting) {
      results[index] = await inThread(input, day, (share) => {
        shares[index] = share;
        onProgress(shares.reduce((sum, part) => sum + part, 0) / days.length);
      });
    }
  };
  await Promise.all(Array.from({ length: Math.min(availableParallelism(), MOST_THREADS) }, work));
  return resultOf(input, span, results);
}

export async function inThread(input: BacktestInput, day: Period, onProgress: OnProgress): Promise<DayResult> {
  const thread = new Worker(new URL('./day-thread.js', import.meta.url), {
    workerData: { input, day },
    resourceLimits: RESOURCE_LIMITS,
  });
  for await (const [message] of on(thread, 'message')) {
    if (typeof message !== 'number') return message;
    onProgress(message);
  }
  throw new Error('the backtest ended without a result');
}
