import type { Session } from './session.js';

export type Status = 1 | 2 | 3 | 4;

export const STATUS_NAMES: Readonly<Record<Status, string>> = {
  1: 'activated',
  2: 'allocated',
  3: 'in the pool',
  4: 'outside the pool',
};

/** Null without the owner's permission. */
export function statusOf({ promised, expected, commanded, allocation }: Session, nowMs: number): Status | null {
  if (promised.permitted === null) return null;
  if (expected.exclusion !== null) return 4;
  if (commanded.isActivated) return 1;
  return allocation.untilMs > nowMs ? 2 : 3;
}
