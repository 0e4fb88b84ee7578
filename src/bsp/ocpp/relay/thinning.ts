import { type Fields, fieldsOf, keywordOf, listOf, numberOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';
import { TRIGGERED_MS } from './relayed.js';

/** More than a charger has; only nonsense gets there. */
const MOST_SERIES = 200;
const LONGEST_OWN_GAP_MS = 30_000;

/** `periodic` and `triggered` values carry no bill. Whatever may is `kept`: signed, of another context, or unreadable. */
export function kindOfValues({ meterValue, customData }: Fields): 'periodic' | 'triggered' | 'kept' {
  if (customData !== undefined) return 'kept';
  let kind: 'periodic' | 'triggered' | 'kept' = 'kept';
  for (const entry of listOf(meterValue))
    for (const sampled of listOf(fieldsOf(entry).sampledValue)) {
      const { context, format, signedMeterValue, value } = fieldsOf(sampled);
      // Some chargers put a signature in the value, and do not say so.
      const isPlain = numberOf(value) !== undefined || textOf(value) === undefined;
      if (!isPlain || signedMeterValue !== undefined || (keywordOf(format) ?? 'raw') !== 'raw') return 'kept';
      const word = keywordOf(context) ?? 'sample.periodic';
      if (word !== 'sample.periodic' && word !== 'trigger') return 'kept';
      if (kind !== 'triggered') kind = word === 'trigger' ? 'triggered' : 'periodic';
    }
  return kind;
}

interface Series {
  readonly transactionId: string | undefined;
  /** Of the last that was passed on: by its stamp, and when it came. */
  passed: { readonly stampMs: number; readonly arrivedMs: number } | null;
  heardMs: number;
}

/** Picks the periodic values of OCPP 1.6 that a back office would have had at its own interval. */
export class Thinning {
  private readonly series = new Map<string, Series>();
  private asked: { readonly atMs: number; readonly served: Set<string> } | null = null;

  /** The back office has triggered values, and not every charger marks them so. */
  expect(nowMs: number): void {
    this.asked = { atMs: nowMs, served: new Set() };
  }

  isExpected(nowMs: number): boolean {
    return this.asked !== null && nowMs - this.asked.atMs < TRIGGERED_MS;
  }

  /** By the charger's own stamps, so that the values of a replayed outage are spaced as live ones are. */
  isDue(params: Fields, gapMs: number, nowMs: number): boolean {
    const [key, transactionId] = [seriesKeyOf(params), textOf(params.transactionId)];
    const stampMs = parseStamp(fieldsOf(listOf(params.meterValue).at(-1)).timestamp) ?? nowMs;
    const known = this.series.get(key);
    const series = known && known.transactionId === transactionId ? known : this.begin(key, transactionId);
    const { passed, heardMs } = series;
    series.heardMs = nowMs;
    const sinceMs = passed
      ? Math.max(Math.abs(stampMs - passed.stampMs), nowMs - passed.arrivedMs)
      : Number.MAX_SAFE_INTEGER;
    // Outside a transaction, a value that comes alone is not of our interval's making. It may be clock-aligned.
    const isAlone = transactionId === undefined && nowMs - heardMs > LONGEST_OWN_GAP_MS;
    const isAsked = this.isExpected(nowMs) && !this.asked?.served.has(key);
    if (isAsked) this.asked?.served.add(key);
    if (sinceMs >= gapMs) series.passed = { stampMs, arrivedMs: nowMs };
    return sinceMs >= gapMs || isAlone || isAsked;
  }

  private begin(key: string, transactionId: string | undefined): Series {
    if (this.series.size >= MOST_SERIES) this.series.clear();
    const series = { transactionId, passed: null, heardMs: Number.NEGATIVE_INFINITY };
    this.series.set(key, series);
    return series;
  }
}

/** Some chargers spread one sample over several messages, and each of those is a series of its own. */
function seriesKeyOf({ connectorId, meterValue }: Fields): string {
  const { measurand, phase } = fieldsOf(listOf(fieldsOf(listOf(meterValue)[0]).sampledValue)[0]);
  return `${textOf(connectorId)}/${keywordOf(measurand)}/${keywordOf(phase)}`;
}
