import { onTestFinished, vi } from 'vitest';
import { StorageError } from '../../src/runtime/sqlite.js';

/** Back, forward, and so on. Lord Howe's clocks move by half an hour. */
export const CLOCK_CHANGES = [
  ['Europe/Amsterdam', Date.UTC(2026, 9, 25, 1)],
  ['America/New_York', Date.UTC(2026, 2, 8, 7)],
  ['Australia/Lord_Howe', Date.UTC(2026, 3, 4, 15)],
  ['Europe/Amsterdam', Date.UTC(2026, 2, 29, 1)],
  ['America/New_York', Date.UTC(2026, 10, 1, 6)],
  ['Australia/Lord_Howe', Date.UTC(2026, 9, 3, 15, 30)],
];

/** Sets this process's zone until the test ends, and gives its clock back then. */
export function hostIn(zone) {
  vi.stubEnv('TZ', zone);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    vi.useRealTimers();
  });
}

/** A charger or a driver that is refused tries again later. */
export function unlessLocked(work) {
  try {
    work();
  } catch (error) {
    if (!(error instanceof StorageError && error.isBusy)) throw error;
  }
}
