import { DateTime } from 'luxon';
import { type DestinationStream, type Logger, pino } from 'pino';
import type { Clock } from './clock.js';

export type { Logger };

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export const LOG_FORMATS = ['json', 'text'] as const;
export type LogFormat = (typeof LOG_FORMATS)[number];

const STANDARD_ERROR = 2;

/** A line for each entry, stamped by the given clock; on standard error unless a file is named. */
export function createLogger(
  clock: Clock,
  level: LogLevel,
  { file, format = 'json' }: { file?: string; format?: LogFormat } = {},
): Logger {
  const options = {
    level,
    base: null,
    timestamp: (): string => `,"time":"${new Date(clock.nowMs()).toISOString()}"`,
    formatters: { level: (label: string): object => ({ level: label }) },
  };
  const destination = pino.destination({ dest: file ?? STANDARD_ERROR, sync: true });
  const forPeople: DestinationStream = { write: (json) => void destination.write(`${textOf(JSON.parse(json))}\n`) };
  return pino(options, format === 'json' ? destination : forPeople);
}

/** Chargers choose some of the values, so none may steer the terminal or start a line of its own. */
function textOf({ time, level, msg = '', ...fields }: Record<string, unknown>): string {
  const details = Object.entries(fields)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`);
  const parts = [DateTime.fromISO(String(time)).toFormat('HH:mm:ss'), String(level).padEnd(5), msg, details.join(', ')];
  return parts
    .join('  ')
    .trimEnd()
    .replace(/\p{Cc}/gu, '\uFFFD');
}
