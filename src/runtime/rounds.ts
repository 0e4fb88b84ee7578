import cron from 'node-cron';
import { type Cancel, type Clock, onGrid } from './clock.js';

/** Triggers a named job every few seconds. Jobs take the time as an argument, so they run alike in simulated time. */
export type Rounds = (name: string, periodS: 2 | 5 | 10 | 30, job: (nowMs: number) => unknown) => Cancel;

/**
 * node-cron says when a turn is due, and the clock waits for it. The library's own timer rounds in the host's zone,
 * which stops it when summer time ends, and after a jump it walks through every turn that it has missed.
 */
export function cronRounds(clock: Clock): Rounds {
  return (name, periodS, job) => {
    const task = cron.createTask(`*/${periodS} * * * * *`, () => job(clock.nowMs()), { name, timezone: 'UTC' });
    const arm = (): Cancel =>
      clock.at(Number(task.getNextRuns(1)[0]), () => {
        cancel = arm();
        job(clock.nowMs());
      });
    let cancel = arm();
    return () => {
      cancel();
      void task.destroy();
    };
  };
}

export function clockRounds(clock: Clock): Rounds {
  return (_name, periodS, job) => onGrid(clock, () => periodS * 1_000, job);
}
