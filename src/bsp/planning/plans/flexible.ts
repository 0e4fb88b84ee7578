import { HOUR_MS } from '../../../../chaincode/rules/units.js';
import { thriftyW } from '../losses.js';
import { floorW, type Plan } from '../plan.js';

/** A vehicle that would be full within this many ISPs at half throttle is held at its floor, to stay of use. */
export const LEAST_ISPS = 20;
/** In a crowded pool also where ISPs are short. */
const LEAST_CROWDED_MS = 5 * HOUR_MS;
/** A car loses as much by the hour whatever room it gives. With less than this the room is not worth it. */
const LEAST_WORTHWHILE_ROOM_W = 3_000;

/**
 * Keeps room in both directions: halfway between floor and full power, or more where the deadline asks for it.
 * It holds a car at a wasteful current only for a bid.
 */
export const flexible: Plan = {
  isSeparable: true,
  wishes:
    (needs, { ispMs, isRoomWanted, isCrowded }) =>
    (slot, remainingWh) =>
      needs.map((need, i) => {
        const { fullW } = need.steps;
        const likelyWh = Math.max(0, need.likelyWh - need.remainingWh + (remainingWh[i] ?? 0));
        const halfwayW = (floorW(need) + fullW) / 2;
        const evenW = (likelyWh * HOUR_MS) / Math.max(need.deadlineMs - slot.fromMs, 1);
        const usefulMs = Math.max(LEAST_ISPS * ispMs, isCrowded ? LEAST_CROWDED_MS : 0);
        const wishedW = Math.max(evenW, (likelyWh * HOUR_MS) / halfwayW < usefulMs ? floorW(need) : halfwayW);
        const isWorthLosses =
          isRoomWanted && !need.isRefill && (isCrowded || fullW - floorW(need) >= LEAST_WORTHWHILE_ROOM_W);
        return isWorthLosses ? wishedW : Math.max(wishedW, thriftyW(fullW));
      }),
};
