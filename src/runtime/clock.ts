export type Cancel = () => void;

export interface Clock {
  nowMs(): number;
  /** From any origin. It only goes forward, also when the time is set. */
  elapsedMs(): number;
  /** Runs `job` once, at `tMs`. If the time is set back meanwhile, it still runs after about the wait that was meant. */
  at(tMs: number, job: () => void): Cancel;
  /** Marks work in flight. A simulated clock stands still until it is done. */
  track<Result>(work: Promise<Result>): Promise<Result>;
}

/** Waking this often lets a timer notice that the system time was set. */
const MAX_SLEEP_MS = 10_000;

/** A timer waits this much longer for a time that was set back a little. */
const SET_BACK_SLACK_MS = 1_000;

/** What a machine offers: a time that can be set, one that cannot, and timers that go by the second. */
export interface Machine extends Omit<Clock, 'at'> {
  after(delayMs: number, job: () => void): Cancel;
}

export function clockOf({ after, ...machine }: Machine): Clock {
  const { nowMs, elapsedMs } = machine;
  return {
    ...machine,
    at(tMs, job): Cancel {
      const latestMs = elapsedMs() + (tMs - nowMs()) + SET_BACK_SLACK_MS;
      const leftMs = (): number => Math.min(tMs - nowMs(), latestMs - elapsedMs());
      const arm = (): Cancel => after(Math.min(Math.max(leftMs(), 0), MAX_SLEEP_MS), wake);
      const wake = (): void => {
        if (leftMs() <= 0) job();
        else cancel = arm();
      };
      let cancel = arm();
      return () => cancel();
    },
  };
}

export const systemClock: Clock = clockOf({
  nowMs: () => Date.now(),
  elapsedMs: () => performance.now(),
  after(delayMs, job): Cancel {
    const timer = setTimeout(job, delayMs);
    return () => clearTimeout(timer);
  },
  track: (work) => work,
});

/**
 * Runs `job` at every multiple of the period, with that time. Turns that a stalled process missed are skipped.
 * The period is asked anew for each turn. When the time is set back, times come again.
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
