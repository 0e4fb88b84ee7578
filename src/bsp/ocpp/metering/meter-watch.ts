import type { Connector } from '../connector.js';
import type { Station } from '../station.js';

/** Short enough that an answer comes before the last reading is stale. */
const METER_OVERDUE_MS = 70_000;
/** A meter slower than this is asked for a reading once a new limit should have acted. */
const SLOW_METER_MS = 20_000;
const LIMIT_ACTS_MS = 12_000;

/** Reports how often a charger's readings come, and tells when one is worth asking for. */
export class MeterWatch {
  reportedCadenceMs: number | null = null;
  private readonly askedMs: number[] = [];
  private readonly limitedMs: number[] = [];

  constructor(private readonly station: Station) {}

  limited(connectorId: number, nowMs: number): void {
    this.limitedMs[connectorId] = nowMs;
  }

  /** Whether to ask for a reading now. */
  check({ ref: { chargerId, connectorId }, cadence: { lastMs, intervalMs } }: Connector, nowMs: number): boolean {
    const { station, askedMs } = this;
    const isFast = station.isMeterFast;
    if (isFast && intervalMs !== null && Math.abs(intervalMs - (this.reportedCadenceMs ?? 0)) > intervalMs / 5) {
      this.reportedCadenceMs = intervalMs;
      station.deps.emit({ type: 'cadence', chargerId, intervalMs });
    }

    askedMs[connectorId] ??= nowMs;
    const lastNewsMs = Math.max(lastMs ?? 0, askedMs[connectorId]);
    const actedMs = (this.limitedMs[connectorId] ?? Number.POSITIVE_INFINITY) + LIMIT_ACTS_MS;
    const hidesALimit = isFast && (intervalMs ?? 0) > SLOW_METER_MS && lastNewsMs < actedMs && actedMs <= nowMs;
    if (station.quirks.meterTrigger === false || !(hidesALimit || nowMs - lastNewsMs > METER_OVERDUE_MS)) return false;
    askedMs[connectorId] = nowMs;
    return true;
  }
}
