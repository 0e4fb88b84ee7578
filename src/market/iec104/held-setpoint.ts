import { type Cancel, type Clock, onGrid } from '../../runtime/clock.js';
import type { SetpointMessage } from '../messages.js';

/** A value that comes within this share of a sample after its time still counts for that sample. */
const GRACE_SHARE = 0.25;

export interface HeldSetpointDeps {
  readonly sampleMsAt: (tMs: number) => number;
  readonly isHeard: () => boolean;
  /** After so long a silence the pool is on its way to zero, and must not jump back when the link does. */
  readonly holdMs: number;
  readonly onSample: (message: SetpointMessage) => void;
  readonly clock: Clock;
}

/** Turns values that come at any time, or only when they change, into one setpoint a sample while the TSO is heard. */
export class HeldSetpoint {
  private heldW = 0;
  private isFresh = false;
  private isLost = false;
  private heardMs = Number.NEGATIVE_INFINITY;
  /** The sample that still waits for its setpoint. */
  private openMs: number | null = null;
  private cancelGrace: Cancel = () => {};
  private readonly cancelGrid: Cancel;

  constructor(private readonly deps: HeldSetpointDeps) {
    const { sampleMsAt, clock } = deps;
    this.cancelGrid = onGrid(clock, sampleMsAt, (tMs) => {
      this.cancelGrace();
      this.openMs = tMs;
      if (this.isFresh) this.pass();
      else this.cancelGrace = clock.at(tMs + GRACE_SHARE * sampleMsAt(tMs), () => this.pass());
    });
  }

  get setpointW(): number {
    return this.isLost && this.deps.clock.elapsedMs() - this.heardMs > this.deps.holdMs ? 0 : this.heldW;
  }

  take(setpointW: number): void {
    this.isFresh ||= setpointW !== this.setpointW;
    this.heldW = setpointW;
    this.heardMs = this.deps.clock.elapsedMs();
    this.pass();
  }

  stop(): void {
    this.cancelGrid();
    this.cancelGrace();
  }

  private pass(): void {
    const { isHeard, onSample, clock } = this.deps;
    const tMs = this.openMs;
    if (tMs === null) return;
    this.openMs = null;
    this.isFresh = false;
    this.heldW = this.setpointW;
    this.isLost = !isHeard();
    if (this.isLost) return;
    this.heardMs = clock.elapsedMs();
    onSample({ tMs, setpointW: this.heldW });
  }
}
