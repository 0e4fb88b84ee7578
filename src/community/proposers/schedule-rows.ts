import type { Window } from '../../../chaincode/community/mechanisms/benefit.js';
import type { Order } from '../../../chaincode/community/rules/order.js';
import { clamp } from '../../../chaincode/rules/units.js';

/** The nearest row of whole Wh that the contract takes. What is too much goes from the end, and so does what lacks. */
export function feasibleRow(
  { mostWh, leastWh = 0 }: Order,
  window: Window,
  wishedWh: (round: number) => number,
): number[] {
  let leftWh = window.totalWh;
  return Array.from({ length: window.rounds }, (_, round) => {
    const forcedWh = Math.max(round === 0 ? leastWh : 0, leftWh - mostWh * (window.rounds - round - 1));
    const energyWh = clamp(Math.round(wishedWh(round)), forcedWh, Math.min(mostWh, leftWh));
    leftWh -= energyWh;
    return energyWh;
  });
}
