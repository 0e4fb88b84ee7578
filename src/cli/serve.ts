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
export async function runService(
  { logLevel, logFormat }: Omit<ServeOptions, 'dir'>,
  start: (process: Pick<Deployment, 'host' | 'teardown'>, fail: (error: Error) => void) => Promise<void>,
): Promise<void> {
  limitHeapGrowth();
  const host = systemHost(logLevel, logFormat);
  let fail: (error: Error) => void = () => {};
  const interrupted = new Promise<string>((resolve, reject) => {
    fail = reject;
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, resolve);
  });
  await Teardown.around(async (teardown) => {
    // A service may wait for its broker, and must be stoppable meanwhile.
    await Promise.race([start({ host, teardown }, fail), interrupted]);
    host.logger.info({ signal: await interrupted }, 'stopping');
  });
}

/** A service of a folder made by `afrr init`. */
export async function serve(
  options: ServeOptions,
  start: (deployment: Deployment, fail: (error: Error) => void) => Promise<void>,
): Promise<void> {
  const config = loadConfig(options.dir);
  await runService(options, (process, fail) => start({ ...process, dir: options.dir, config }, fail));
}
