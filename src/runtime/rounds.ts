import cron from 'node-cron';
import { type Cancel, type Clock, onGrid } from './clock.js';

/** Triggers a job every few seconds. Jobs take the time as an argument, so they run alike in simulated time. */
export type Rounds = (periodS: 2 | 5 | 10 | 30, job: (nowMs: number) => void) => Cancel;

export function cronRounds(clock: Clock): Rounds {
  return (periodS, job) => {
    // A missed turn is harmless: the next one does all that is due.
    const options = { timezone: 'UTC', suppressMissedWarning: true };
    const task = cron.schedule(`*/${periodS} * * * * *`, () => job(clock.nowMs()), options);
    return () => void task.destroy();
  };
}

export function clockRounds(clock: Clock): Rounds {
  return (periodS, job) => onGrid(clock, () => periodS * 1_000, job);
}
