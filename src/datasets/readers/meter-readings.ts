import type { Cells } from '../table/cells.js';
import { ImpossibleRow } from '../table/skip-log.js';
import { type Flow, meanW } from './flow.js';
import type { Timeline } from './series.js';

const METER_HEADER = /reading|stand\b|meterstand|z.hlerstand|cumul|counter|index|[12]\.8\.\d/i;
/** So many rises with hardly a fall are no day's consumption. A few falls are resets. */
const [LONG_RISE, MOST_FALLS_SHARE] = [24, 0.05];
/** A short file shows a meter by values that are far above their steps, and above a home's use in an hour. */
const [LEAST_STEPS_BELOW, LEAST_READING_MILLI_WH] = [20, 20e6];

/** Whether the energies are a meter's running readings. A file has them all one way, and a flat column tells nothing. */
export function areReadings(flows: readonly Flow[], timeline: Timeline): boolean {
  return readingsVerdict(flows, timeline) ?? false;
}

/** Undefined where no column tells. */
export function readingsVerdict(flows: readonly Flow[], { rows }: Timeline): boolean | undefined {
  const verdicts = flows
    .filter(({ isEnergy }) => isEnergy)
    .map((flow) => {
      const values = rows.flatMap((row) => {
        try {
          return flow.reading(row);
        } catch (error) {
          if (error instanceof ImpossibleRow) return [];
          throw error;
        }
      });
      const steps = values.slice(1).map((value, index) => value - (values[index] ?? 0));
      const [rises, falls] = [steps.filter((step) => step > 0), steps.filter((step) => step < 0).length];
      const isNamedSo = flow.columns.some(({ header }) => METER_HEADER.test(header));
      const first = values[0] ?? 0;
      if (rises.length + falls === 0) return isNamedSo || undefined;
      // A reading that is lost for one row, or a meter that is replaced, is one fall.
      if (falls > Math.max(1, MOST_FALLS_SHARE * rises.length) || rises.length <= falls) return false;
      const usualRise = rises.sort((a, b) => a - b)[(rises.length - 1) >> 1] ?? 0;
      return (
        isNamedSo ||
        rises.length >= LONG_RISE ||
        first >= Math.max(LEAST_READING_MILLI_WH, LEAST_STEPS_BELOW * usualRise)
      );
    });
  return verdicts.includes(false) ? false : verdicts.includes(true) || undefined;
}

/** Each flow's mean power from one reading to the next, dated at the first: n readings give n − 1 rows. */
export function powersBetweenReadings(
  cells: Cells,
  timeline: Timeline,
  flows: readonly Flow[],
): { tMs: number; powersW: number[] }[] {
  const all = timeline.map((row, tMs, index) => ({
    row,
    tMs,
    values: flows.map((flow) => (flow.isEnergy ? flow.reading(row) : flow.powerW(timeline, index))),
  }));
  type Reading = (typeof all)[number];
  const fallen = (from: Reading, to: Reading): Flow | undefined =>
    flows.find((flow, i) => flow.isEnergy && (to.values[i] ?? 0) < (from.values[i] ?? 0));
  const powers: { tMs: number; powersW: number[] }[] = [];
  let from = all[0];
  for (const [index, to] of all.entries()) {
    if (from === undefined || to === from) continue;
    const [start, next] = [from, all[index + 1]];
    const flow = fallen(start, to);
    // If the next reading is back in line, only this one is wrong. Otherwise the meter counts anew from here.
    if (!(flow && next && !fallen(start, next))) from = to;
    cells.tryRow(to.row, (row) => {
      if (flow) throw flow.impossible(row, 'is below the reading before it');
      const powersW = flows.map((one, i) => {
        const [before = 0, after = 0] = [start.values[i], to.values[i]];
        return one.isEnergy ? one.plausibleW(row, meanW(after - before, to.tMs - start.tMs)) : before;
      });
      powers.push({ tMs: start.tMs, powersW });
    });
  }
  return powers;
}
