import { loadConfig } from '../deployment/config.js';
import type { Deployment } from '../deployment/services.js';
import { systemClock } from '../runtime/clock.js';
import { createLogger, type LogLevel } from '../runtime/logger.js';
import { systemSecrets } from '../runtime/random.js';
import { cronRounds } from '../runtime/rounds.js';
import { Teardown } from '../runtime/service.js';

export interface ServeOptions {
  readonly dir: string;
  readonly logLevel: LogLevel;
}

/** Starts a service in real time, and stops it in good order at the first Ctrl-C or SIGTERM. A second one ends it at once. */
export async function serve(
  { dir, logLevel }: ServeOptions,
  start: (deployment: Deployment) => Promise<void>,
): Promise<void> {
  const config = loadConfig(dir);
  const logger = createLogger(systemClock, logLevel);
  const host = { clock: systemClock, rounds: cronRounds(systemClock), secrets: systemSecrets, logger };
  const interrupted = new Promise<string>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, resolve);
  });
  await Teardown.around(async (teardown) => {
    await start({ dir, config, host, teardown });
    logger.info({ signal: await interrupted }, 'stopping');
  });
}
