import { stat } from 'node:fs/promises';
import type { Clock } from '../../runtime/clock.js';
import { InputError, messageOf } from '../../runtime/errors.js';
import { fileError } from '../../runtime/files.js';
import { LogThrottle } from '../../runtime/log-throttle.js';
import type { Logger } from '../../runtime/logger.js';
import type { Feed, Sink } from './feed.js';
import { fileFeed } from './file-feed.js';
import { P1Decoder } from './p1-decoder.js';
import { reconnecting } from './reconnect.js';
import type { MeterSample } from './sample.js';
import { serialLink } from './serial-link.js';
import { tcpLink } from './tcp-link.js';

export interface P1Deps {
  clock: Clock;
  logger: Logger;
  onSample: (sample: MeterSample) => void;
}

const NETWORK_ADDRESS = /^(tcp:|[a-z]+:\/\/)/i;

async function feedOf(source: string, clock: Clock): Promise<Feed> {
  if (NETWORK_ADDRESS.test(source)) return reconnecting(tcpLink(source), clock);
  try {
    const stats = await stat(source);
    if (stats.isCharacterDevice()) return reconnecting(await serialLink(source), clock);
    if (stats.isFile() || stats.isFIFO()) return await fileFeed(source);
  } catch (error) {
    throw fileError(source, error);
  }
  throw new InputError(`${source}: it is not a serial device, a file or a FIFO`);
}

function sinkOf(source: string, { clock, logger, onSample }: P1Deps): Sink {
  const decoder = new P1Decoder();
  const throttle = new LogThrottle(clock);
  let isLost = false;
  const warn = (message: string, cause: string): void => {
    if (throttle.allows(cause)) logger.warn({ source, cause }, message);
  };
  const deliver = (sample: MeterSample): void => {
    if (isLost && throttle.allows('back')) logger.info({ source }, 'the meter is read again');
    isLost = false;
    try {
      onSample(sample);
    } catch (error) {
      warn('a meter sample could not be used', messageOf(error));
    }
  };
  return {
    bytes(bytes, origin): void {
      for (const decoded of decoder.push(bytes, origin, clock.nowMs())) {
        if ('fault' in decoded) warn('dropped a P1 telegram', decoded.fault);
        else deliver(decoded.sample);
      }
    },
    restart: () => decoder.restart(),
    lost(cause): void {
      isLost = true;
      warn('cannot read the meter; trying again', cause);
    },
  };
}

/** `source` is tcp://HOST:PORT, a serial device's path, or a file's path. Resolves with the function that closes it. */
export async function openP1(source: string, deps: P1Deps): Promise<() => Promise<void>> {
  const feed = await feedOf(source, deps.clock);
  const stopping = new AbortController();
  const ended = feed(sinkOf(source, deps), stopping.signal);
  return () => {
    stopping.abort();
    return ended;
  };
}
