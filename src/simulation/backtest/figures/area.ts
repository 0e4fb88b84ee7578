import { periodStartMs, sumOf } from '../../../../chaincode/rules/units.js';
import type { Area } from '../../../bsp/pool/planner.js';
import { QUARTER_MS } from '../../../datasets/time-series.js';
import type { Observed } from '../day-result.js';

/** Of households and pool together, by the means of each quarter of an hour. */
export interface AreaFigures {
  readonly areaPeakW: number;
  /** The root mean square of the steps from one quarter to the next, and of the distance from the forecast. */
  readonly areaStepW: number;
  /** Null without a forecast. */
  readonly forecastErrorW: number | null;
}

export function areaFiguresOf(trace: readonly Observed[], area: Area, hasForecast: boolean): AreaFigures {
  const quarters = new Map<number, number[]>();
  for (const { tMs, poolW } of trace) {
    const startMs = periodStartMs(tMs, QUARTER_MS);
    if (quarters.get(startMs)?.push(-poolW) === undefined) quarters.set(startMs, [-poolW]);
  }
  const loads = Array.from(quarters, ([startMs, drawsW]) => ({
    loadW: area.loadW(startMs) + sumOf(drawsW, (drawW) => drawW) / drawsW.length,
    forecastW: area.forecastW(startMs),
  }));
  const rootMeanSquare = (powersW: readonly number[]): number =>
    Math.round(Math.sqrt(sumOf(powersW, (powerW) => powerW ** 2) / Math.max(1, powersW.length)));
  return {
    areaPeakW: Math.round(loads.reduce((mostW, { loadW }) => Math.max(mostW, loadW), 0)),
    areaStepW: rootMeanSquare(loads.slice(1).map(({ loadW }, i) => loadW - (loads[i]?.loadW ?? 0))),
    forecastErrorW: hasForecast ? rootMeanSquare(loads.map(({ loadW, forecastW }) => loadW - forecastW)) : null,
  };
}
