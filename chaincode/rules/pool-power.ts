import type { Rulebook } from './rulebook.js';
import { BASIS_POINTS } from './units.js';

/** One asset's readings in a window: its number, then pairs of ms since the window's start and W, oldest first. */
export type ReadingRow = readonly number[];

/** Where in the row the reading lies that stands at `offsetMs`: its last one that is not later. -1 if there is none. */
export function standingIndex(row: ReadingRow, offsetMs: number): number {
  let i = row.length - 2;
  while (i >= 1 && (row[i] ?? 0) > offsetMs) i -= 2;
  return i;
}

export function standingPowerW(row: ReadingRow, offsetMs: number): number | null {
  const i = standingIndex(row, offsetMs);
  return i < 1 ? null : (row[i + 1] ?? 0);
}

/** Adds up the pool at one sample, with times counted from the window's start. An asset without a reading adds nothing and counts as stale. */
export class PoolSum {
  private assets = 0;
  private stale = 0;
  private sumW = 0;

  constructor(
    private readonly rulebook: Rulebook,
    readonly offsetMs: number,
  ) {}

  add(takenOffsetMs: number, powerW: number): void {
    this.assets += 1;
    if (this.offsetMs - takenOffsetMs > this.rulebook.staleMs) this.stale += 1;
    this.sumW += powerW;
  }

  addUnknown(): void {
    this.assets += 1;
    this.stale += 1;
  }

  addRow(row: ReadingRow): void {
    const i = standingIndex(row, this.offsetMs);
    if (i < 1) this.addUnknown();
    else this.add(row[i] ?? 0, row[i + 1] ?? 0);
  }

  /** Null when too many assets are stale. */
  get poolW(): number | null {
    return this.stale * BASIS_POINTS > this.rulebook.maxStaleBp * this.assets ? null : this.sumW;
  }
}
