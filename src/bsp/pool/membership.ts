import { MemberList } from './member-list.js';
import type { Expected } from './session.js';

/** A finished car that has gone silent is noticed this much later at most. */
const FINISHED_LOOK_MS = 20_000;

export interface Members {
  readonly all: readonly Expected[];
  /** All but the cars that have finished, which at night are most. */
  readonly active: readonly Expected[];
}

/** The sessions that count in the pool. */
export class Membership {
  private readonly all = new MemberList();
  private readonly active = new MemberList();
  private allSeenMs = Number.NEGATIVE_INFINITY;

  constructor(private lastPermittedMs: number) {}

  admit(member: Expected, permittedMs: number): void {
    this.all.add(member);
    this.active.add(member);
    this.lastPermittedMs = Math.max(this.lastPermittedMs, permittedMs);
  }

  remove(member: Expected): void {
    this.all.remove(member);
    if (!member.isFinished) this.active.remove(member);
  }

  setFinished(member: Expected, isFinished: boolean): void {
    if (isFinished === member.isFinished) return;
    member.isFinished = isFinished;
    if (isFinished) this.active.remove(member);
    else this.active.add(member);
  }

  /** Those whose assessment may have run out. */
  toLookAt(nowMs: number): readonly Expected[] {
    if (Math.abs(nowMs - this.allSeenMs) < FINISHED_LOOK_MS) return this.active.current();
    this.allSeenMs = nowMs;
    return this.all.current();
  }

  /** Those that had their owner's permission by `countedMs`. */
  at(countedMs: number): Members {
    const [all, active] = [this.all.current(), this.active.current()];
    if (this.lastPermittedMs <= countedMs) return { all, active };
    const counts = ({ session }: Expected): boolean => (session.promised.permitted?.atMs ?? 0) <= countedMs;
    return { all: all.filter(counts), active: active.filter(counts) };
  }
}
