import { HOUR_MS } from '../../../../chaincode/rules/units.js';
import { floorW, type Plan } from '../plan.js';

/** A vehicle that would be full within this many ISPs at half throttle is held at its floor, to stay of use. */
const LEAST_ISPS = 20;

/** Keeps room in both directions: halfway between floor and full power, or more where the deadline asks for it. */
export const flexible: Plan = {
  isSeparable: true,
  wishes:
    (needs, { ispMs }) =>
    (slot, remainingWh) =>
      needs.map((need, i) => {
        const energyWh = remainingWh[i] ?? 0;
        const halfwayW = (floorW(need) + need.steps.fullW) / 2;
        const evenW = (energyWh * HOUR_MS) / Math.max(need.deadlineMs - slot.fromMs, 1);
        const isNearlyFull = (energyWh * HOUR_MS) / halfwayW < LEAST_ISPS * ispMs;
        return Math.max(evenW, isNearlyFull ? floorW(need) : halfwayW);
      }),
};
