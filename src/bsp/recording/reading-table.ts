import type { SampleCommitment } from '../../../chaincode/contract/2-logging/sample-commitment.js';
import { PoolSum } from '../../../chaincode/rules/pool-power.js';
import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { HOUR_MS } from '../../../chaincode/rules/units.js';

/** An older reading is logged as this old, which is stale under any rulebook. */
const MAX_AGE_MS = 48 * HOUR_MS;

/**
 * The open window's readings, a slot for each asset. They lie in flat arrays because every sample passes over all of
 * them, and following a pointer for each asset costs many times as much.
 */
export class ReadingTable {
  /** For each slot `stride` numbers: pairs of ms since the window's start and W. The last pair stands. */
  private pairs = new Int32Array(0);
  private stride = 2;
  private readonly lengths: number[] = [];
  private readonly counts: boolean[] = [];
  /** Each asset's power before the running activation. */
  readonly originsW: number[] = [];
  private readonly freeSlots: number[] = [];

  constructor(public windowStartMs: number) {}

  open(): number {
    const slot = this.freeSlots.pop() ?? this.lengths.length;
    this.lengths[slot] = 0;
    this.counts[slot] = true;
    this.originsW[slot] = 0;
    if (this.pairs.length < (slot + 1) * this.stride) {
      const grown = new Int32Array(2 * (slot + 1) * this.stride);
      grown.set(this.pairs);
      this.pairs = grown;
    }
    return slot;
  }

  /** Its row stays until the slot is freed. */
  stopCounting(slot: number): void {
    this.counts[slot] = false;
  }

  free(slot: number): void {
    this.freeSlots.push(slot);
  }

  /** Keeps only each asset's standing reading. */
  beginWindow(windowStartMs: number, { windowMs, sampleMs }: Rulebook): void {
    const { pairs: before, stride: strideBefore, lengths } = this;
    const shiftMs = windowStartMs - this.windowStartMs;
    this.windowStartMs = windowStartMs;
    this.stride = 2 * (windowMs / sampleMs + 1);
    if (this.stride !== strideBefore) this.pairs = new Int32Array(lengths.length * this.stride);
    for (let slot = 0; slot < lengths.length; slot++) {
      if (lengths[slot] === 0) continue;
      const last = slot * strideBefore + (lengths[slot] ?? 0) - 2;
      this.pairs[slot * this.stride] = Math.max((before[last] ?? 0) - shiftMs, -MAX_AGE_MS);
      this.pairs[slot * this.stride + 1] = before[last + 1] ?? 0;
      lengths[slot] = 2;
    }
  }

  /** It replaces a reading from after `sinceMs`, which has then never stood at a sample. */
  put(slot: number, atMs: number, powerW: number, sinceMs: number): void {
    let length = this.lengths[slot] ?? 0;
    if (length > 0 && this.windowStartMs + (this.pairs[slot * this.stride + length - 2] ?? 0) > sinceMs) length -= 2;
    this.pairs[slot * this.stride + length] = Math.max(Math.round(atMs - this.windowStartMs), -MAX_AGE_MS);
    this.pairs[slot * this.stride + length + 1] = powerW;
    this.lengths[slot] = length + 2;
  }

  poolW(rulebook: Rulebook, tMs: number): number | null {
    const { pairs, stride, lengths, counts } = this;
    const sum = new PoolSum(rulebook, tMs - this.windowStartMs);
    for (let slot = 0; slot < lengths.length; slot++) {
      if (!counts[slot]) continue;
      const last = slot * stride + (lengths[slot] ?? 0) - 2;
      if (lengths[slot] === 0) sum.addUnknown();
      else sum.add(pairs[last] ?? 0, pairs[last + 1] ?? 0);
    }
    return sum.poolW;
  }

  /** Adds the slot's standing reading, if it counts. */
  commit(commitment: SampleCommitment, slot: number, asset: number, startsLate: boolean, tMs: number): void {
    if (!this.counts[slot]) return;
    const length = this.lengths[slot] ?? 0;
    const last = slot * this.stride + length - 2;
    if (length === 0) commitment.add(asset, startsLate, null, 0);
    else
      commitment.add(asset, startsLate, tMs - this.windowStartMs - (this.pairs[last] ?? 0), this.pairs[last + 1] ?? 0);
  }

  /** Null before its first reading. */
  standingW(slot: number): number | null {
    const length = this.lengths[slot] ?? 0;
    return length === 0 ? null : (this.pairs[slot * this.stride + length - 1] ?? 0);
  }

  markOrigins(): void {
    for (let slot = 0; slot < this.lengths.length; slot++) this.originsW[slot] = this.standingW(slot) ?? 0;
  }

  rowOf(slot: number, asset: number): number[] {
    const row = new Array<number>(1 + (this.lengths[slot] ?? 0));
    row[0] = asset;
    for (let i = 1; i < row.length; i++) row[i] = this.pairs[slot * this.stride + i - 1] ?? 0;
    return row;
  }
}
