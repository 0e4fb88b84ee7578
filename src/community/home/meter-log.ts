import { between, netWh, type Reading, type Registers, runsBack } from '../../../chaincode/community/rules/reading.js';
import { DAY_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { timeKey } from '../../runtime/documents.js';
import type { Memory } from '../member/trader.js';
import { DAYS_REMEMBERED, type Past } from './forecast.js';

/** A shorter part of a round says too little of its load. */
const LEAST_RECENT_MS = 30_000;
const KEPT_MS = (DAYS_REMEMBERED + 1) * DAY_MS;

/** The meter at one moment, with all that the battery had drawn by then. */
export interface Mark extends Registers {
  readonly atMs: number;
  readonly batteryWh: number;
}

/** Keeps the meter's registers at the start of each round. */
export class MeterLog {
  private readonly marks = new Map<number, Mark>();
  private readonly loadsWh = new Map<number, number>();
  latest: Mark | null = null;

  /** `stored` is what `memory` holds, oldest first. */
  constructor(
    private readonly roundMs: number,
    private readonly memory: Memory<Mark>,
    stored: readonly Mark[],
  ) {
    for (const mark of stored) this.keep(mark);
    this.latest = stored.at(-1) ?? null;
  }

  /** A round's start that falls in a silence of over a round gets no mark, so that round has no reading. */
  note(now: Mark): void {
    const before = this.latest;
    if (before && now.atMs <= before.atMs) return;
    this.latest = now;
    const atMs = periodStartMs(now.atMs, this.roundMs);
    const isSpanned =
      before &&
      before.atMs < atMs &&
      now.atMs - before.atMs <= Math.max(this.roundMs, 5 * MINUTE_MS) &&
      !runsBack(before, now);
    if (!isSpanned && atMs !== now.atMs) return;
    const from = isSpanned ? before : now;
    const share = isSpanned ? (atMs - from.atMs) / (now.atMs - from.atMs) : 0;
    const at = (field: keyof Mark): number => Math.round(from[field] + share * (now[field] - from[field]));
    const mark = { atMs, importWh: at('importWh'), exportWh: at('exportWh'), batteryWh: at('batteryWh') };
    this.memory.put(timeKey(atMs), mark);
    this.keep(mark);
    if (atMs % DAY_MS === 0) this.forgetBefore(atMs - KEPT_MS);
  }

  reading(startMs: number): Reading | null {
    const [start, end] = [this.marks.get(startMs), this.marks.get(startMs + this.roundMs)];
    const registersOf = ({ importWh, exportWh }: Mark): Registers => ({ importWh, exportWh });
    return start && end && !runsBack(start, end) ? { start: registersOf(start), end: registersOf(end) } : null;
  }

  /** What has gone through the meter in the round of the latest sample; null where its start was missed. */
  soFarWh(): number | null {
    const start = this.latest && this.marks.get(periodStartMs(this.latest.atMs, this.roundMs));
    return this.latest && start ? netWh(between(start, this.latest)) : null;
  }

  /** Null until a round's start has been seen and some time has passed. */
  past(): Past | null {
    const { latest, roundMs, loadsWh } = this;
    const startMs = periodStartMs(latest?.atMs ?? 0, roundMs);
    const start = this.marks.get(startMs);
    if (latest && start && latest.atMs - startMs >= LEAST_RECENT_MS)
      return {
        roundMs,
        loadsWh,
        recent: { startMs, loadWh: (loadWh(start, latest) * roundMs) / (latest.atMs - startMs) },
      };
    const lastWh = loadsWh.get(startMs - roundMs);
    return lastWh === undefined ? null : { roundMs, loadsWh, recent: { startMs: startMs - roundMs, loadWh: lastWh } };
  }

  private keep(mark: Mark): void {
    this.marks.set(mark.atMs, mark);
    const start = this.marks.get(mark.atMs - this.roundMs);
    if (start && !runsBack(start, mark)) this.loadsWh.set(start.atMs, loadWh(start, mark));
  }

  private forgetBefore(tMs: number): void {
    this.memory.deleteBefore(timeKey(tMs));
    for (const kept of [this.marks, this.loadsWh]) for (const atMs of kept.keys()) if (atMs < tMs) kept.delete(atMs);
  }
}

const loadWh = (start: Mark, end: Mark): number => netWh(between(start, end)) - (end.batteryWh - start.batteryWh);
