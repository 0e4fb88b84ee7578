import { drawAt, nearestLevel } from '../../control/steps.js';
import { floorW, type Plan } from '../plan.js';
import { afterForced, powersOf } from './share.js';

/** Shares what the forecast leaves beside the rest of the load, after forced charging, passing on what one cannot take. */
export const followForecast: Plan = {
  isSeparable: false,
  wishes: (needs, outlook) => (slot, remainingWh) => {
    const shared = afterForced(outlook.forecastW(slot.fromMs) - outlook.loadW(slot.fromMs), needs, remainingWh, slot);
    let { leftW } = shared;
    // A share under the floor is nothing, so first as many as possible get their floor.
    for (const claim of shared.claims) {
      if (claim.powerW > 0 || leftW < floorW(claim.need) / 2) continue;
      claim.powerW = floorW(claim.need);
      leftW -= claim.powerW;
    }
    const running = shared.claims
      .filter(({ powerW }) => powerW > 0)
      .sort((a, b) => a.need.steps.fullW - a.powerW - (b.need.steps.fullW - b.powerW));
    for (const [rank, claim] of running.entries()) {
      const { steps } = claim.need;
      const nextW = Math.max(
        claim.powerW,
        drawAt(steps, nearestLevel(steps, claim.powerW + leftW / (running.length - rank))),
      );
      leftW -= nextW - claim.powerW;
      claim.powerW = nextW;
    }
    return powersOf(shared.claims, needs.length);
  },
};
