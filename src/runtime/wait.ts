import { setImmediate, setTimeout } from 'node:timers/promises';

/** Polls in real time: at every turn of the event loop, or every `pollMs`. */
export async function waitUntil(
  isDone: () => boolean | Promise<boolean>,
  timeoutMs: number,
  what: string,
  pollMs = 0,
): Promise<void> {
  const deadlineMs = performance.now() + timeoutMs;
  while (!(await isDone())) {
    if (performance.now() > deadlineMs) throw new Error(`waited ${timeoutMs / 1_000} s in vain for ${what}`);
    await (pollMs === 0 ? setImmediate() : setTimeout(pollMs));
  }
}

const RETRY_PAUSE_MS = 400;

/** Tries again until `work` succeeds; when the time is up, its last error stands. */
export async function retry<Result>(work: () => Promise<Result>, timeoutMs: number): Promise<Result> {
  const deadlineMs = performance.now() + timeoutMs;
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (performance.now() > deadlineMs) throw error;
      await setTimeout(RETRY_PAUSE_MS);
    }
  }
}
