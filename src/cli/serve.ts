import { loadConfig } from '../deployment/config.js';
import type { Deployment } from '../deployment/services.js';
import { systemClock } from '../runtime/clock.js';
import { limitHeapGrowth } from '../runtime/heap.js';
import { createLogger, type LogFormat, type LogLevel } from '../runtime/logger.js';
import { systemSecrets } from '../runtime/random.js';
import { cronRounds } from '../runtime/rounds.js';
import { type Host, Teardown } from '../runtime/service.js';

export interface ServeOptions {
  readonly dir: string;
  readonly logLevel: LogLevel;
  readonly logFormat: LogFormat;
}

export function systemHost(logLevel: LogLevel, format?: LogFormat): Host {
  return {
    clock: systemClock,
    rounds: cronRounds(systemClock),
    secrets: systemSecrets,
    logger: createLogger(systemClock, logLevel, { format }),
  };
}

/** Starts a service in real time, and stops it in good order at the first Ctrl-C or SIGTERM. A second one ends it at once. */
export async function serve(
  { dir, logLevel, logFormat }: ServeOptions,
  start: (deployment: Deployment, fail: (error: Error) => void) => Promise<void>,
): Promise<void> {
  limitHeapGrowth();
  const config = loadConfig(dir);
  const host = systemHost(logLevel, logFormat);
  let fail: (error: Error) => void = () => {};
  const interrupted = new Promise<string>((resolve, reject) => {
    fail = reject;
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, resolve);
  });
  await Teardown.around(async (teardown) => {
    // A service may wait for its broker, and must be stoppable meanwhile.
    await Promise.race([start({ dir, config, host, teardown }, fail), interrupted]);
    host.logger.info({ signal: await interrupted }, 'stopping');
  });
}
