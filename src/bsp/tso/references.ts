import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { clamp, MINUTE_MS } from '../../../chaincode/rules/units.js';
import { arrivingW, type Forecastable, forecastDrawW } from '../planning/forecast.js';
import type { History } from '../planning/history.js';

/** The baselines that the gateway has declared ahead, under a `forecast` rulebook. */
export class References {
  private readonly declaredW = new Map<number, number>();
  private arrivals = { sinceMs: Number.NEGATIVE_INFINITY, drawW: 0 };

  constructor(private readonly history: History) {}

  /**
   * One sample further ahead than the rulebook asks, which leaves the message that long to arrive. The pool takes a
   * change of plan gradually, by `maxStepW` a sample, and so does its forecast.
   */
  declare(
    vehicles: readonly Forecastable[],
    rulebook: Rulebook,
    sampleMs: number,
    maxStepW: number,
  ): { tMs: number; powerW: number } {
    const tMs = sampleMs + (Math.ceil(rulebook.referenceLeadMs / rulebook.sampleMs) + 1) * rulebook.sampleMs;
    if (Math.abs(sampleMs - this.arrivals.sinceMs) >= MINUTE_MS)
      this.arrivals = { sinceMs: sampleMs, drawW: arrivingW(this.history, sampleMs, tMs - sampleMs) };
    const plannedW = 0 - forecastDrawW(vehicles, sampleMs, tMs) - this.arrivals.drawW;
    const beforeW = this.at(tMs - rulebook.sampleMs) ?? plannedW;
    const powerW = Math.round(clamp(plannedW, beforeW - maxStepW, beforeW + maxStepW));
    for (const pastMs of this.declaredW.keys()) if (pastMs < sampleMs) this.declaredW.delete(pastMs);
    this.declaredW.set(tMs, powerW);
    return { tMs, powerW };
  }

  at(tMs: number): number | null {
    return this.declaredW.get(tMs) ?? null;
  }
}
