import { type Logger, pino } from 'pino';
import type { Clock } from './clock.js';

export type { Logger };

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

const STANDARD_ERROR = 2;

/** One JSON object a line, stamped by the given clock. */
export function createLogger(clock: Clock, level: LogLevel, file?: string): Logger {
  const options = {
    level,
    base: null,
    timestamp: (): string => `,"time":"${new Date(clock.nowMs()).toISOString()}"`,
    formatters: { level: (label: string): object => ({ level: label }) },
  };
  return pino(options, pino.destination({ dest: file ?? STANDARD_ERROR, sync: true }));
}
