import { type Charge, chargingAtOnce } from './charge.js';
import type { Visit } from './visit.js';

/** Half a step of the pilot signal. */
const MARGIN_A = 0.05;

/** A time in which an outlet offered more than its owner's profiles allow. */
export interface Overrun {
  readonly fromMs: number;
  readonly untilMs: number;
  /** The most in that time. */
  readonly offeredA: number;
  readonly allowedA: number;
  /** The car had been allowed more earlier in its stay. */
  readonly isLaterCap: boolean;
}

/** What the owner's profiles and the mains allowed at one outlet, and when it offered more. */
export class Allowance {
  /** Of the present stay; before the first, anything was allowed. */
  private steps: readonly { readonly fromMs: number; readonly amps: number }[] = [];
  private allowedA = Number.POSITIVE_INFINITY;
  private sinceMs = 0;
  private mostEarlierA = 0;
  private ended: readonly Overrun[] = [];
  private running: Omit<Overrun, 'untilMs'> | null = null;

  copy(): Allowance {
    return Object.assign(new Allowance(), this);
  }

  startStay(nowMs: number): void {
    this.steps = [];
    this.allowedA = Number.POSITIVE_INFINITY;
    this.sinceMs = nowMs;
    this.mostEarlierA = 0;
  }

  note(offeredA: number, allowedA: number, nowMs: number): void {
    const isOver = offeredA > allowedA + MARGIN_A;
    if (this.running !== null && (!isOver || allowedA !== this.allowedA)) {
      this.ended = this.overruns(nowMs);
      this.running = null;
    }
    if (allowedA !== this.allowedA) {
      if (nowMs > this.sinceMs) this.mostEarlierA = Math.max(this.mostEarlierA, this.allowedA);
      this.steps = [...this.steps, { fromMs: nowMs, amps: allowedA }];
      this.allowedA = allowedA;
      this.sinceMs = nowMs;
    }
    if (!isOver) return;
    const { fromMs = nowMs, offeredA: earlierA = 0 } = this.running ?? {};
    this.running = {
      fromMs,
      offeredA: Math.max(offeredA, earlierA),
      allowedA,
      isLaterCap: this.mostEarlierA > allowedA,
    };
  }

  overruns(nowMs: number): readonly Overrun[] {
    const { running, ended } = this;
    return running !== null && nowMs > running.fromMs ? [...ended, { ...running, untilMs: nowMs }] : ended;
  }

  /** The stay with no central system: the car takes all that it is allowed. */
  chargedAtOnce(visit: Visit, voltageV: number, pluggedMs: number, untilMs: number): Charge {
    const charge = chargingAtOnce(visit, voltageV, pluggedMs);
    for (const { fromMs, amps } of this.steps) charge.offer(Math.min(amps, visit.car.maxA), fromMs);
    charge.advance(untilMs);
    return charge;
  }
}
