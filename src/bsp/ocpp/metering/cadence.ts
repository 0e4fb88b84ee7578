const GAPS_KEPT = 3;
/** Readings closer than this are one. */
const MIN_GAP_MS = 500;

/** How often a connector's power readings really come. */
export class Cadence {
  lastMs: number | null = null;
  private gapsMs: number[] = [];

  /** After a break or a change of interval, the gap to the next reading says nothing. */
  restart(): void {
    this.lastMs = null;
    this.gapsMs = [];
  }

  note(receivedMs: number): void {
    const gapMs = receivedMs - (this.lastMs ?? receivedMs);
    if (gapMs >= MIN_GAP_MS) this.gapsMs = [...this.gapsMs.slice(1 - GAPS_KEPT), gapMs];
    this.lastMs = receivedMs;
  }

  /** The median of the last gaps, which one late or triggered reading does not move. Null until there are enough. */
  get intervalMs(): number | null {
    return this.gapsMs.length < GAPS_KEPT ? null : (this.gapsMs.toSorted((a, b) => a - b)[1] ?? null);
  }
}
