import { type Clock, systemClock } from './clock.js';
import { messageOf } from './errors.js';
import { LogThrottle } from './log-throttle.js';
import type { Rounds } from './rounds.js';
import type { Host } from './service.js';

/** A job has stalled when it has not succeeded for this many periods, and this long at least. */
const [MISSED_TURNS, LEAST_PATIENCE_MS] = [3, 30_000];
/** A turn that waits for others gets longer than all their time-outs together. */
const LONGEST_TURN_MS = 5 * 60_000;

/** Runs one turn of a job. It fails by throwing or rejecting; one that finds nothing to do has succeeded. */
export type Turn = (work: () => unknown) => void;
/** For a job with a trigger of its own. */
export type Watch = (name: string, periodMs: () => number) => Turn;

/** For a simulation, which a failure should end. */
export const unwatched: Watch = () => (work) => void work();

export interface JobReport {
  readonly name: string;
  /** Since its last success, or else since the start. */
  readonly sinceSuccessMs: number;
  readonly isStalled: boolean;
  /** Why its last turn failed, or null. */
  readonly fault: string | null;
}

interface Job {
  readonly name: string;
  readonly periodMs: () => number;
  succeededMs: number;
  fault: string | null;
  /** When the turn that is under way began, by the clock that others keep. */
  beganMs: number | null;
}

/** Knows when each recurring job last succeeded. A turn that fails is logged, and the next comes as usual. */
export class JobWatch {
  private readonly jobs: Job[] = [];
  private readonly throttle: LogThrottle;

  /** The ledger answers in real time also when the market is simulated, so waiting for it has a clock of its own. */
  constructor(
    private readonly host: Pick<Host, 'clock' | 'rounds' | 'logger'>,
    private readonly waitingClock: Clock = systemClock,
  ) {
    this.throttle = new LogThrottle(host.clock);
  }

  readonly watch: Watch = (name, periodMs) => {
    const job: Job = { name, periodMs, succeededMs: this.host.clock.elapsedMs(), fault: null, beganMs: null };
    this.jobs.push(job);
    return (work) => this.run(job, work);
  };

  readonly rounds: Rounds = (name, periodS, job) => {
    const turn = this.watch(name, () => periodS * 1_000);
    return this.host.rounds(name, periodS, (nowMs) => turn(() => job(nowMs)));
  };

  report(): JobReport[] {
    return this.jobs.map(({ name, periodMs, succeededMs, fault, beganMs }) => {
      const sinceSuccessMs = Math.round(this.host.clock.elapsedMs() - succeededMs);
      const isOverdue = sinceSuccessMs > Math.max(MISSED_TURNS * periodMs(), LEAST_PATIENCE_MS);
      if (beganMs === null || fault !== null) return { name, sinceSuccessMs, isStalled: isOverdue, fault };
      const isHung = this.waitingClock.elapsedMs() - beganMs > LONGEST_TURN_MS;
      return { name, sinceSuccessMs, isStalled: isHung, fault: isHung ? 'its turn does not end' : null };
    });
  }

  private run(job: Job, work: () => unknown): void {
    if (job.beganMs !== null) return;
    const succeed = (): void => {
      Object.assign(job, { beganMs: null, fault: null, succeededMs: this.host.clock.elapsedMs() });
    };
    const fail = (error: unknown): void => {
      Object.assign(job, { beganMs: null, fault: messageOf(error) });
      if (this.throttle.allows(job.name)) this.host.logger.error({ job: job.name, fault: job.fault }, 'a job failed');
    };
    try {
      const result = work();
      if (result instanceof Promise) {
        job.beganMs = this.waitingClock.elapsedMs();
        result.then(succeed, fail);
      } else succeed();
    } catch (error) {
      fail(error);
    }
  }
}
