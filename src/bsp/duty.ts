import type { Rulebook } from '../../chaincode/rules/rulebook.js';
import type { Goal } from './control/control-step.js';
import type { Members } from './pool/membership.js';
import type { Rehearsals } from './rehearsal/rehearsals.js';
import type { GoalSetter } from './tso/goal-setter.js';

/** What the pool works for at one moment: the market, or an operator's rehearsal. */
export interface Duty {
  readonly takesBids: boolean;
  /** Whether it needs frequent readings even while nothing is activated. */
  needsFastMeters(nowMs: number, rulebook: Rulebook): boolean;
  /** The most that the cars on trial may have as their full power together. */
  trialRoomW(cars: number, rulebook: Rulebook, nowMs: number): number;
  goal(members: Members, poolW: number | null, rulebook: Rulebook, nowMs: number): Goal;
}

/** Decides who has the pool. A rehearsal that has to give way is aborted first. */
export function dutyAt(nowMs: number, goalSetter: GoalSetter, rehearsals: Rehearsals): Duty {
  rehearsals.abortIfHindered(nowMs);
  if (rehearsals.isRunning) return rehearsalDuty(rehearsals);
  const market = marketDuty(goalSetter);
  // A rehearsal that waits leaves the pool to the market, until the last bid has run out.
  return rehearsals.holdsBids ? { ...market, takesBids: false, needsFastMeters: () => true } : market;
}

function marketDuty(goalSetter: GoalSetter): Duty {
  return {
    takesBids: true,
    needsFastMeters: (nowMs, rulebook) => goalSetter.nearBidW(nowMs, rulebook) > 0,
    trialRoomW: (cars, rulebook, nowMs) => goalSetter.trialRoomW(cars, rulebook, nowMs),
    goal: (members, poolW, rulebook, nowMs) => goalSetter.goal(members, poolW, rulebook, nowMs),
  };
}

function rehearsalDuty(rehearsals: Rehearsals): Duty {
  return {
    takesBids: false,
    needsFastMeters: () => true,
    trialRoomW: () => 0,
    goal: ({ active }, _poolW, _rulebook, nowMs) => rehearsals.goal(active, nowMs),
  };
}
