import { fieldsOf, listOf, textOf } from '../lenient.js';

/** Older than this, a message is history that the charger had queued, not the present. */
const MAX_LIVE_AGE_MS = 45_000;
/** Earlier dates come from a clock that was never set. */
const EARLIEST_STAMP_MS = Date.UTC(2015, 0);
const MIN_SPACING_MS = 3_000;
const ZONE_STEP_MS = 900_000;
const AGREEMENT_MS = 2_000;
const ISO_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?$/i;
const UTC_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{3})?Z$/;

/** A time without a zone is read as UTC, never in the host's zone; the learned offset then corrects it. */
export function parseStamp(value: unknown): number | null {
  const stampMs = Date.parse(typeof value === 'string' && UTC_TIME.test(value) ? value : inStandardForm(value));
  return stampMs >= EARLIEST_STAMP_MS ? stampMs : null;
}

function inStandardForm(value: unknown): string {
  const match = ISO_TIME.exec(textOf(value) ?? '');
  return match ? `${match[1]}T${match[2]}${match[3]?.toUpperCase() ?? 'Z'}` : '';
}

/** Whether a `meterValue` is stamped with a zone. */
export function hasZone(meterValue: unknown): boolean {
  const stamp = textOf(fieldsOf(listOf(meterValue)[0]).timestamp) ?? '';
  return stamp.endsWith('Z') || /(Z|[+-]\d\d:?\d\d)$/i.test(stamp);
}

/** Maps a charger's timestamps to the gateway's clock, and tells live messages from replayed ones. */
export class ChargerClock {
  /** How far its stamps are ahead. */
  offsetMs = 0;
  /** The part of that which is a wrong clock, and not local time written without its zone. */
  trueErrorMs = 0;
  private previousOffsetMs = Number.NaN;
  private previousMs = Number.NaN;

  /** A booted charger sets its clock from our reply. */
  reset(): void {
    this.offsetMs = 0;
    this.trueErrorMs = 0;
    this.previousOffsetMs = Number.NaN;
  }

  /**
   * Learns from a message's newest stamp. An offset counts once two messages some seconds apart agree on it:
   * in a replay the stamps run faster than the arrivals, and a stray stamp agrees with nothing.
   */
  observe(stampMs: number, receivedMs: number, isZoned: boolean): void {
    const offsetMs = stampMs - receivedMs;
    const agrees = Math.abs(offsetMs - this.previousOffsetMs) <= AGREEMENT_MS;
    if (agrees && receivedMs - this.previousMs < MIN_SPACING_MS) return;
    if (agrees) this.offsetMs = Math.abs(offsetMs) <= AGREEMENT_MS ? 0 : offsetMs;
    this.trueErrorMs = this.offsetMs - (isZoned ? 0 : Math.round(this.offsetMs / ZONE_STEP_MS) * ZONE_STEP_MS);
    this.previousOffsetMs = offsetMs;
    this.previousMs = receivedMs;
  }

  /** When it happened, never after its receipt, so that a stamp from the future cannot hide later ones. Null for history. */
  liveTimeMs(stampMs: number | null, receivedMs: number): number | null {
    if (stampMs === null) return receivedMs;
    const correctedMs = stampMs - this.offsetMs;
    if (receivedMs - correctedMs <= MAX_LIVE_AGE_MS) return Math.min(correctedMs, receivedMs);
    // The clock may have just been put right.
    return Math.abs(receivedMs - stampMs) <= MAX_LIVE_AGE_MS ? Math.min(stampMs, receivedMs) : null;
  }
}
