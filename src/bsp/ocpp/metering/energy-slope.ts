import { HOUR_MS, MINUTE_MS } from '../../../../chaincode/rules/units.js';

const MAX_SPAN_MS = 20 * MINUTE_MS;
const MAX_POINTS = 300;
const GOOD_ERROR_W = 400;
/** With fewer steps of the register than this, a short span says too little. */
const MIN_STEPS = 4;
const STEP_SIZES_WH = [1_000, 100, 10, 1];

/** Estimates power from an energy register, over a span that suits the size of the register's steps. */
export class EnergySlope {
  private points: { stampMs: number; registerWh: number }[] = [];

  reset(): void {
    this.points = [];
  }

  /** Null until the estimate is worth something. */
  estimateW(stampMs: number, registerWh: number): number | null {
    const last = this.points.at(-1);
    if (last && (stampMs < last.stampMs || registerWh < last.registerWh)) this.reset();
    const earlier = this.points.filter((point) => point.stampMs < stampMs && stampMs - point.stampMs <= MAX_SPAN_MS);
    this.points = [...earlier.slice(1 - MAX_POINTS), { stampMs, registerWh }];

    const stepWh = STEP_SIZES_WH.find((size) => this.points.every((point) => point.registerWh % size === 0)) ?? 1;
    const from =
      earlier.findLast((point) => (stepWh * HOUR_MS) / (stampMs - point.stampMs) <= GOOD_ERROR_W) ??
      earlier.find((point) => registerWh - point.registerWh >= MIN_STEPS * stepWh);
    return from ? ((registerWh - from.registerWh) * HOUR_MS) / (stampMs - from.stampMs) : null;
  }
}
