import { clamp, DAY_MS } from '../../../../chaincode/rules/units.js';
import { drawAt, nearestLevel } from '../../control/steps.js';
import { floorW, hoursOf, type Need, type Outlook, type Plan, type Slot, slotOf } from '../plan.js';
import { afterForced, type Claim, powersOf, withDischarge } from './share.js';

/**
 * Shares what the forecast leaves beside the rest of the load, after forced charging, passing on what one cannot take.
 * Where those two alone exceed the forecast, cars discharge, as far as the forecast leaves room to refill them.
 */
export const followForecast: Plan = {
  isSeparable: false,
  wishes(needs, outlook) {
    let beforeW: number[] | null = null;
    return (slot, remainingWh, spareWh) => {
      const roomW = outlook.forecastW(slot.fromMs) - outlook.loadW(slot.fromMs);
      const { claims, leftW } = afterForced(roomW, needs, remainingWh, slot);
      shareOut(claims, leftW);
      const excessW = leftW < 0 ? Math.min(-leftW, refillableWh(needs, remainingWh, outlook, slot) / hoursOf(slot)) : 0;
      beforeW = withDischarge(powersOf(claims, needs.length), excessW, needs, { slot, remainingWh, spareWh, beforeW });
      return beforeW;
    };
  },
};

/** What may be taken out in the slot, so that all that the cars will probably need still fits under the forecast. */
function refillableWh(
  needs: readonly Need[],
  remainingWh: readonly number[],
  outlook: Outlook,
  { index }: Slot,
): number {
  const refillPerWh = needs.reduce((most, { discharge }) => Math.max(most, discharge?.refillPerWh ?? 0), 0);
  if (refillPerWh === 0) return 0;
  let freeWh = needs.reduce(
    (sumWh, need, i) => sumWh - Math.max(0, (remainingWh[i] ?? 0) - need.remainingWh + need.likelyWh),
    0,
  );
  for (let later = index + 1; later <= DAY_MS / outlook.slotMs; later++) {
    const slot = slotOf(outlook, later);
    const presentW = needs.reduce((sumW, need) => sumW + (need.deadlineMs > slot.fromMs ? need.steps.fullW : 0), 0);
    if (presentW === 0) break;
    freeWh += clamp(outlook.forecastW(slot.fromMs) - outlook.loadW(slot.fromMs), 0, presentW) * hoursOf(slot);
  }
  return freeWh / refillPerWh;
}

function shareOut(claims: readonly Claim[], spareW: number): void {
  let leftW = spareW;
  // A share under the floor is nothing, so first as many as possible get their floor.
  for (const claim of claims) {
    if (claim.powerW > 0 || leftW < floorW(claim.need) / 2) continue;
    claim.powerW = floorW(claim.need);
    leftW -= claim.powerW;
  }
  const running = claims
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
}
