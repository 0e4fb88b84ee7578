import { drawAt, nearestLevel } from '../../bsp/control/steps.js';
import { floorW, type Need, type Plan } from '../../bsp/planning/plan.js';

/** What each session is to draw now, by its id. One that the market has not heard of is absent. */
export type Cleared = (sessionId: string) => number | undefined;

/**
 * The gateway's own plan, with the present slot as the market cleared it. Like any plan it is only a wish, which the
 * promise, the charger's steps and the area's limit overrule.
 */
export function clearedPlan(own: Plan, clearedAt: (tMs: number) => Cleared): Plan {
  return {
    isSeparable: false,
    wishes(needs, outlook) {
      const ownWishes = own.wishes(needs, outlook);
      return (slot, remainingWh, spareWh) => {
        const wishedW = ownWishes(slot, remainingWh, spareWh);
        if (slot.index > 0) return wishedW;
        const clearedW = clearedAt(slot.fromMs);
        // A car has nothing between a pause and its floor, so what one is rounded by is passed on to the next.
        let carriedW = 0;
        return needs.map((need, i) => {
          const powerW = clearedW(need.sessionId ?? '');
          if (powerW === undefined || powerW <= 0) return powerW ?? wishedW[i] ?? 0;
          const possibleW = nearestStepW(need, powerW + carriedW);
          carriedW += powerW - possibleW;
          return possibleW;
        });
      };
    },
  };
}

function nearestStepW(need: Need, powerW: number): number {
  return need.mayPause && powerW < floorW(need) / 2 ? 0 : drawAt(need.steps, nearestLevel(need.steps, powerW));
}
