import { durationMs } from '../bsp/rehearsal/pattern.js';
import type { RehearsalView } from '../bsp/rehearsal/record.js';
import { kilowatts, timeOfDay } from '../report/format.js';
import { judge } from './judge.js';

const NEWS_EVERY_MS = 30_000;

/** Says each change in a live rehearsal once, and how it stands twice a minute. */
export function progressReporter(zone: string, say: (line: string) => void): (view: RehearsalView) => void {
  let told = '';
  const tell = (topic: string, news: () => string): void => {
    if (topic !== told) say(news());
    told = topic;
  };
  return ({ rehearsal, samples }) => {
    if (rehearsal === null) return;
    const [{ pattern, run, why }, lastMs] = [rehearsal, samples.at(-1)?.[0]];
    if (run === null) return tell(`${why}`, () => `No new bids are placed. Waiting, because ${why}.`);
    const span = `${timeOfDay(run.startMs, zone)} to ${timeOfDay(run.startMs + durationMs(pattern.steps), zone)}`;
    if (lastMs === undefined)
      return tell(
        span,
        () => `The pattern runs from ${span} (${zone}), on a baseline of ${kilowatts(-run.baselineW)}.`,
      );
    tell(`${Math.floor((lastMs - run.startMs) / NEWS_EVERY_MS)}`, () => {
      const { rows, missed } = judge(pattern, run, samples, lastMs + 1);
      const { step = 1, setpointW = 0, deltaW = null } = rows.at(-1) ?? {};
      return `${timeOfDay(lastMs, zone)} step ${step} of ${pattern.steps.length}: setpoint ${kilowatts(setpointW)}, ΔP ${kilowatts(deltaW)}; missed so far: ${missed}`;
    });
  };
}
