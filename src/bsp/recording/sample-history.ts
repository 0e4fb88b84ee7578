import { DAY_MS, HOUR_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { ChartSample } from '../../report/chart-sample.js';
import type { Database } from '../../runtime/database.js';
import { Documents, timeKey } from '../../runtime/documents.js';
import type { Telemetry } from './telemetry.js';

const MEAN_MS = 5 * MINUTE_MS;
const MAX_POINTS = 2_500;
/** Reading more samples than this at once would hold up control. */
const MAX_SAMPLES_SPAN_MS = DAY_MS;
/** After an upgrade there are days to catch up on. */
const HOURS_A_TURN = 12;

export interface History {
  /** What each point is the mean of; null where they are the samples themselves. */
  readonly stepMs: number | null;
  readonly samples: ChartSample[];
}

/** Five-minute means of the samples. They are small enough to keep for good, and to draw a year from. */
export class SampleHistory {
  /** By hour. */
  private readonly means: Documents<ChartSample[]>;
  private readonly progress: Documents<number>;

  constructor(
    private readonly database: Database,
    private readonly telemetry: Telemetry,
    private readonly keepDays: number,
  ) {
    this.means = new Documents(database, 'sample-means');
    this.progress = new Documents(database, 'sample-means-progress');
  }

  /** Sums up the hours that have ended, and only then lets their samples go when those are old. */
  tend(nowMs: number): void {
    this.sumUp(nowMs);
    const oldMs = Math.min(this.summedUntilMs(), periodStartMs(nowMs - this.keepDays * DAY_MS, MEAN_MS));
    if ((this.telemetry.firstStoredMs(0) ?? oldMs) < oldMs - MEAN_MS)
      this.database.eventually(() => this.telemetry.forgetBefore(oldMs));
  }

  private sumUp(nowMs: number): void {
    for (let turn = 0; turn < HOURS_A_TURN; turn++) {
      const firstMs = this.telemetry.firstStoredMs(this.summedUntilMs());
      const hourMs = periodStartMs(firstMs ?? nowMs, HOUR_MS);
      if (hourMs + HOUR_MS > nowMs) return;
      const means = meansOf(this.telemetry.between(hourMs, hourMs + HOUR_MS), MEAN_MS);
      this.database.eventually(() => {
        this.means.put(timeKey(hourMs), means);
        this.progress.put('untilMs', hourMs + HOUR_MS);
      });
      if (this.database.fault !== null) return;
    }
  }

  /** At most a few thousand points, as fine as the range and what is kept allow. */
  between(fromMs: number, untilMs: number): History {
    const { telemetry } = this;
    const spanMs = untilMs - fromMs;
    const stepOf = (unitMs: number): number => unitMs * Math.ceil(spanMs / MAX_POINTS / unitMs);
    const keptFromMs = telemetry.firstStoredMs(0) ?? 0;
    const summed = (endMs: number): ChartSample[] =>
      this.means
        .between(timeKey(periodStartMs(fromMs, HOUR_MS)), timeKey(endMs))
        .flat()
        .filter(([tMs]) => tMs + MEAN_MS > fromMs && tMs < endMs);
    const lacksSamples = (): boolean => summed(Math.min(untilMs, periodStartMs(keptFromMs, MEAN_MS))).length > 0;
    if (spanMs <= MAX_SAMPLES_SPAN_MS + HOUR_MS && !lacksSamples()) {
      const samples = telemetry.between(fromMs, untilMs);
      const stepMs = samples.length > MAX_POINTS ? stepOf(4_000) : null;
      return { stepMs, samples: stepMs === null ? samples : meansOf(samples, stepMs) };
    }
    const restMs = Math.max(fromMs, telemetry.firstStoredMs(this.summedUntilMs()) ?? this.summedUntilMs());
    const rest = meansOf(telemetry.between(restMs, Math.min(untilMs, restMs + MAX_SAMPLES_SPAN_MS)), MEAN_MS);
    return { stepMs: stepOf(MEAN_MS), samples: meansOf([...summed(untilMs), ...rest], stepOf(MEAN_MS)) };
  }

  private summedUntilMs(): number {
    return this.progress.get('untilMs') ?? 0;
  }
}

/** Outside an activation nothing is asked or delivered, so those samples count as zero; unknown ones do not count. */
function meansOf(samples: readonly ChartSample[], stepMs: number): ChartSample[] {
  const groups = new Map<number, ChartSample[]>();
  for (const sample of samples) {
    const tMs = periodStartMs(sample[0], stepMs);
    if (groups.get(tMs)?.push(sample) === undefined) groups.set(tMs, [sample]);
  }
  return Array.from(groups, ([tMs, group]): ChartSample => {
    const mean = (powerOf: (sample: ChartSample) => number | null): number | null => {
      const known = group.map(powerOf).filter((powerW) => powerW !== null);
      return known.length === 0 ? null : Math.round(known.reduce((sumW, powerW) => sumW + powerW) / known.length);
    };
    const isActivated = group.some(([, , , lowerW]) => lowerW !== null);
    const whenActivated = (index: 2 | 3 | 4): number | null =>
      isActivated ? mean((sample) => (sample[3] === null ? 0 : sample[index])) : null;
    return [
      tMs,
      mean((one) => one[1]) ?? 0,
      whenActivated(2),
      whenActivated(3),
      whenActivated(4),
      mean((one) => one[5]),
    ];
  });
}
