import type { Cancel, Clock } from '../../runtime/clock.js';
import { messageOf } from '../../runtime/errors.js';
import type { Feed } from './feed.js';

/** One connection. It ends or throws when it is lost, and at once when `drop` is signalled. */
export type Link = (drop: AbortSignal) => AsyncIterable<Buffer>;

/** DSMR 4 meters, the slowest, send every 10 s. */
const MAX_SILENCE_MS = 35_000;
const FIRST_PAUSE_MS = 500;
const MAX_PAUSE_MS = 15_000;

function pause(clock: Clock, pauseMs: number, stop: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      stop.removeEventListener('abort', wake);
      resolve();
    };
    const cancel = clock.at(clock.nowMs() + pauseMs, wake);
    stop.addEventListener('abort', wake);
  });
}

/** Resolves with the cause of the link's end. */
async function readUntilLost(
  link: Link,
  clock: Clock,
  stop: AbortSignal,
  onBytes: (bytes: Buffer) => void,
): Promise<string> {
  const dropping = new AbortController();
  const drop = (): void => dropping.abort();
  const watchSilence = (): Cancel => clock.at(clock.nowMs() + MAX_SILENCE_MS, drop);
  let cancelWatch = watchSilence();
  let cause = 'the other side closed it';
  stop.addEventListener('abort', drop);
  try {
    for await (const bytes of link(dropping.signal)) {
      cancelWatch();
      cancelWatch = watchSilence();
      onBytes(bytes);
    }
  } catch (error) {
    cause = messageOf(error);
  }
  cancelWatch();
  stop.removeEventListener('abort', drop);
  return dropping.signal.aborted ? `nothing came for ${MAX_SILENCE_MS / 1_000} s` : cause;
}

/** Opens the link anew whenever it is lost or silent. The pause doubles while nothing comes. */
export function reconnecting(link: Link, clock: Clock): Feed {
  return async (sink, stop) => {
    let pauseMs = FIRST_PAUSE_MS;
    while (!stop.aborted) {
      const cause = await readUntilLost(link, clock, stop, (bytes) => {
        pauseMs = FIRST_PAUSE_MS;
        sink.bytes(bytes, 'live');
      });
      if (stop.aborted) return;
      sink.restart();
      sink.lost(cause);
      await pause(clock, pauseMs, stop);
      pauseMs = Math.min(2 * pauseMs, MAX_PAUSE_MS);
    }
  };
}
