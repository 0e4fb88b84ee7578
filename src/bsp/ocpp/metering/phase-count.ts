import { HOUR_MS, MINUTE_MS } from '../../../../chaincode/rules/units.js';

/** What the register may rise by, for each Wh of one line's volts times amps. Reactive power makes it less. */
const RATIOS = [
  { phases: 1, least: 0.6, most: 1.2 },
  { phases: 2, least: 1.5, most: 2.2 },
  { phases: 3, least: 2.35, most: 3.5 },
] as const;
const NO_FIT = 0;
const SEVERAL_FIT = -1;
/** Under this the car is not charging, and its current says nothing. */
const LEAST_LINE_W = 400;
const LARGEST_STEP_WH = 1_000;
const MAX_GAP_MS = 16 * MINUTE_MS;

/**
 * Learns from the energy register how many phases one reported current stands for. It adds up the least and the most
 * that one line can have carried, and compares that with the register from one of its steps to a later one, which holds
 * whatever their size and however late they come.
 */
export class PhaseCount {
  /** Null until the register has shown it. */
  phases: number | null = null;
  /** The fewest that the register allows so far. */
  leastPhases = 1;
  private lineW = 0;
  private lineMs = Number.NaN;
  /** Running sums, and what they were at the register's last reading. */
  private leastWh = 0;
  private mostWh = 0;
  private earlierLeastWh = 0;
  private earlierMostWh = 0;
  private registerWh = Number.NaN;
  /** The step at which the comparison began. */
  private fromRegisterWh = Number.NaN;
  private fromLeastWh = 0;
  private fromMostWh = 0;
  /** The largest that the register's steps can be; infinite once it has stood still. */
  private stepWh = LARGEST_STEP_WH;
  private lastQuickFit = NO_FIT;
  private lastFit = NO_FIT;

  /** What flowed since the last current is not known. */
  interrupt(): void {
    this.lineMs = Number.NaN;
    this.registerWh = Number.NaN;
  }

  noteCurrent(lineW: number, stampMs: number): void {
    const gapMs = stampMs - this.lineMs;
    if (gapMs >= 0 && gapMs <= MAX_GAP_MS && lineW >= LEAST_LINE_W) {
      this.leastWh += (Math.min(lineW, this.lineW) * gapMs) / HOUR_MS;
      this.mostWh += (Math.max(lineW, this.lineW) * gapMs) / HOUR_MS;
    } else this.interrupt();
    this.lineW = lineW;
    if (lineW >= LEAST_LINE_W) this.lineMs = stampMs;
  }

  noteRegister(registerWh: number): void {
    while (this.stepWh > 1 && Number.isFinite(this.stepWh) && Math.round(registerWh) % this.stepWh !== 0)
      this.stepWh /= 10;
    const riseWh = registerWh - this.registerWh;
    // With no current since its last reading, there is nothing to compare.
    if (Number.isNaN(this.lineMs) || (riseWh >= 0 && this.mostWh === this.earlierMostWh)) return;
    if (riseWh > 0) {
      if (this.phases === null) this.compareOneRise(riseWh);
      this.compareSteps(registerWh);
    } else if (riseWh === 0) this.stepWh = Number.POSITIVE_INFINITY;
    else {
      this.fromRegisterWh = Number.NaN;
      this.lastQuickFit = NO_FIT;
    }
    this.registerWh = registerWh;
    this.earlierLeastWh = this.leastWh;
    this.earlierMostWh = this.mostWh;
  }

  /** A fine register tells sooner: two rises in a row that agree are enough. */
  private compareOneRise(riseWh: number): void {
    const fit = this.fit(
      (riseWh - this.stepWh) / (this.mostWh - this.earlierMostWh),
      (riseWh + this.stepWh) / (this.leastWh - this.earlierLeastWh),
    );
    if (fit > 0 && fit === this.lastQuickFit) this.phases = fit;
    this.lastQuickFit = fit;
  }

  /** Each step came at some time between the reading that showed it and the one before. */
  private compareSteps(registerWh: number): void {
    if (!Number.isNaN(this.fromRegisterWh)) {
      const riseWh = registerWh - this.fromRegisterWh;
      const fit = this.fit(riseWh / (this.mostWh - this.fromMostWh), riseWh / (this.earlierLeastWh - this.fromLeastWh));
      if (fit === SEVERAL_FIT) return;
      // A comparison that spans a change of phases fits neither number, so a change takes two.
      if (fit !== NO_FIT && (this.phases === null || fit === this.lastFit)) this.phases = fit;
      this.lastFit = fit;
    }
    this.fromRegisterWh = registerWh;
    this.fromLeastWh = this.leastWh;
    this.fromMostWh = this.earlierMostWh;
  }

  private fit(leastRatio: number, mostRatio: number): number {
    let fit = NO_FIT;
    for (const { phases, least, most } of RATIOS) {
      if (leastRatio > most || mostRatio < least) continue;
      if (fit !== NO_FIT) return SEVERAL_FIT;
      fit = phases;
      this.leastPhases = Math.max(this.leastPhases, phases);
    }
    return fit;
  }
}
