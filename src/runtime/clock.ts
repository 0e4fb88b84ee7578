export type Cancel = () => void;

export interface Clock {
  nowMs(): number;
  /** Runs `job` once, not before `tMs`. */
  at(tMs: number, job: () => void): Cancel;
  /** Marks work in flight. A simulated clock stands still until it is done. */
  track<Result>(work: Promise<Result>): Promise<Result>;
}

/** Waking this often lets a timer notice that the system time was set. */
const MAX_SLEEP_MS = 10_000;

export const systemClock: Clock = {
  nowMs: (): number => Date.now(),
  at(tMs, job): Cancel {
    const arm = (): NodeJS.Timeout => setTimeout(wake, Math.min(Math.max(tMs - Date.now(), 0), MAX_SLEEP_MS));
    const wake = (): void => {
      if (Date.now() >= tMs) job();
      else timer = arm();
    };
    let timer = arm();
    return () => clearTimeout(timer);
  },
  track: (work) => work,
};

/**
 * Runs `job` at every multiple of the period, with that time. Turns that a stalled process missed are skipped.
 * The period is asked anew for each turn.
 */
export function onGrid(clock: Clock, periodMsAt: (tMs: number) => number, job: (tMs: number) => void): Cancel {
  const floor = (tMs: number): number => tMs - (tMs % periodMsAt(tMs));
  const arm = (afterMs: number): Cancel =>
    clock.at(floor(afterMs) + periodMsAt(afterMs), () => {
      const tMs = floor(clock.nowMs());
      cancel = arm(tMs);
      job(tMs);
    });
  let cancel = arm(clock.nowMs());
  return () => cancel();
}
