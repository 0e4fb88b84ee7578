import { type Fields, fieldsOf, keywordOf, listOf, numberOf, textOf } from '../lenient.js';
import { parseStamp } from '../metering/charger-clock.js';

/** More than a charger has; only nonsense for ids gets there. */
const MOST_CONNECTORS = 100;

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

/** Picks the periodic values of OCPP 1.6 that a back office would have had at its own interval. */
export class Thinning {
  private readonly passed = new Map<
    string | undefined,
    { transactionId: string | undefined; tMs: number; arrivedMs: number }
  >();

  /** By the charger's own stamps, so that the values of a replayed outage are spaced as live ones are. */
  isDue({ connectorId, transactionId, meterValue }: Fields, gapMs: number, nowMs: number): boolean {
    const [connector, stamp] = [textOf(connectorId), fieldsOf(listOf(meterValue).at(-1)).timestamp];
    const now = { transactionId: textOf(transactionId), tMs: parseStamp(stamp) ?? nowMs, arrivedMs: nowMs };
    const last = this.passed.get(connector);
    const sinceMs =
      last && last.transactionId === now.transactionId
        ? Math.max(Math.abs(now.tMs - last.tMs), nowMs - last.arrivedMs)
        : Number.MAX_SAFE_INTEGER;
    if (sinceMs < gapMs) return false;
    if (this.passed.size >= MOST_CONNECTORS) this.passed.clear();
    this.passed.set(connector, now);
    return true;
  }
}
