const GAPS_KEPT = 3;
/** Readings closer than this are one. */
const MIN_GAP_MS = 500;

/** How often a connector's power readings really come. */
export class Cadence {
  lastMs: number | null = null;
  private gaps = 0;
  private readonly gapsMs = [0, 0, 0];

  /** After a break or a change of interval, the gap to the next reading says nothing. */
  restart(): void {
    this.lastMs = null;
    this.gaps = 0;
  }

  note(receivedMs: number): void {
    const gapMs = receivedMs - (this.lastMs ?? receivedMs);
    if (gapMs >= MIN_GAP_MS) this.gapsMs[this.gaps++ % GAPS_KEPT] = gapMs;
    this.lastMs = receivedMs;
  }

  /** The median of the last gaps, which one late or triggered reading does not move. Null until there are enough. */
  get intervalMs(): number | null {
    const [a = 0, b = 0, c = 0] = this.gapsMs;
    return this.gaps < GAPS_KEPT ? null : a + b + c - Math.min(a, b, c) - Math.max(a, b, c);
  }
}
