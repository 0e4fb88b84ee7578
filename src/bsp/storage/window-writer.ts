import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { periodStartMs } from '../../../chaincode/rules/units.js';
import type { RulebookAt } from '../../ledger/notice-board.js';
import { isLoggedWindow } from '../../market/logged-windows.js';
import type { Cancel, Clock } from '../../runtime/clock.js';
import type { Database } from '../../runtime/database.js';
import type { Turn, Watch } from '../../runtime/job-watch.js';
import type { Pool } from '../pool/pool.js';
import type { Recorder } from '../recording/recorder.js';
import type { Telemetry } from '../recording/telemetry.js';
import type { Bids } from '../tso/bids.js';
import type { SetpointFollower } from '../tso/setpoint-follower.js';

export interface WindowWriterDeps {
  readonly pool: Pool;
  readonly recorder: Recorder;
  readonly telemetry: Telemetry;
  readonly follower: SetpointFollower;
  readonly bids: Bids;
  readonly database: Database;
  readonly rulebookAt: RulebookAt;
  readonly clock: Clock;
  readonly watch: Watch;
}

/** Stores each window of samples in one transaction with the state that a restart needs to go on from there. */
export class WindowWriter {
  private readonly turn: Turn;
  private cancelTimer: Cancel = () => {};

  constructor(private readonly deps: WindowWriterDeps) {
    const { rulebookAt, clock, watch } = deps;
    this.turn = watch('windows', () => rulebookAt(clock.nowMs()).windowMs);
  }

  /** Writes a window that is still open although this sample is outside it, as after a jump of the clock. */
  beforeSample(tMs: number, { windowMs }: Rulebook): void {
    const startMs = periodStartMs(tMs, windowMs);
    if (startMs !== (this.deps.recorder.openWindowMs ?? startMs)) this.writeNow();
  }

  /** Writes halfway to the next window, so that a large pool does not hold up the commands for this sample's setpoint. */
  afterSample(tMs: number, { sampleMs, windowMs }: Rulebook): void {
    if ((tMs + sampleMs) % windowMs === 0)
      this.cancelTimer = this.deps.clock.at(tMs + Math.floor(sampleMs / 2), () => this.writeNow());
  }

  writeNow(): void {
    this.turn(() => {
      this.cancel();
      this.store();
      this.deps.database.flush();
    });
  }

  cancel(): void {
    this.cancelTimer();
  }

  private store(): void {
    const { pool, recorder, telemetry, follower, bids, database, rulebookAt, clock } = this.deps;
    const windowStartMs = recorder.openWindowMs ?? clock.nowMs();
    const rulebook = rulebookAt(windowStartMs);
    const hasBid = (ispStartMs: number): boolean => bids.largestSizeW(ispStartMs) > 0;
    try {
      database.eventually(() => {
        recorder.writeWindow(rulebook, isLoggedWindow(rulebook, windowStartMs, hasBid, follower.lastActivatedMs));
        follower.save();
        pool.store.save();
        telemetry.save();
      });
    } catch (error) {
      recorder.dropWindow();
      throw error;
    }
    recorder.windowWritten(rulebook);
    telemetry.saved();
    pool.store.saved();
  }
}
