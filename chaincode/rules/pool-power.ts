import type { Rulebook } from './rulebook.js';
import { BASIS_POINTS } from './units.js';

/** One asset's readings in a window: its number, then pairs of ms since the window's start and W, oldest first. */
export type ReadingRow = readonly number[];

export interface Reading {
  readonly atMs: number;
  readonly powerW: number;
}

/** The reading that stands at `tMs`: the row's last one that is not later. */
export function standingReading(row: ReadingRow, windowStartMs: number, tMs: number): Reading | null {
  for (let i = row.length - 2; i >= 1; i -= 2) {
    const atMs = windowStartMs + (row[i] ?? 0);
    if (atMs <= tMs) return { atMs, powerW: row[i + 1] ?? 0 };
  }
  return null;
}

/** Adds up the pool at one sample. An asset without a reading adds nothing and counts as stale. */
export class PoolSum {
  private assets = 0;
  private stale = 0;
  private sumW = 0;

  constructor(
    private readonly rulebook: Rulebook,
    readonly tMs: number,
  ) {}

  add(reading: Reading | null): void {
    this.assets += 1;
    if (reading === null || this.tMs - reading.atMs > this.rulebook.staleMs) this.stale += 1;
    this.sumW += reading?.powerW ?? 0;
  }

  /** Null when too many assets are stale. */
  get poolW(): number | null {
    return this.stale * BASIS_POINTS > this.rulebook.maxStaleBp * this.assets ? null : this.sumW;
  }
}
