import { HOUR_MS } from '../../../../chaincode/rules/units.js';
import { type Plan, slotOf } from '../plan.js';

const HORIZON_MS = 48 * HOUR_MS;

/** Fills the cheapest slots before each deadline; the dearest of them may be partial. Among equal prices the earliest are left out. */
export const cheapest: Plan = {
  isSeparable: true,
  wishes(needs, outlook) {
    const byPrice = Array.from({ length: HORIZON_MS / outlook.slotMs }, (_, index) => slotOf(outlook, index))
      .map((slot) => ({ ...slot, price: outlook.priceCentsPerMWh(slot.fromMs) }))
      .sort((a, b) => a.price - b.price || b.index - a.index);
    return ({ index }, remainingWh) =>
      needs.map(({ steps, deadlineMs }, i) => {
        let leftWh = remainingWh[i] ?? 0;
        for (const slot of byPrice) {
          if (leftWh <= 0) break;
          const hours = (Math.min(slot.untilMs, deadlineMs) - slot.fromMs) / HOUR_MS;
          if (slot.index === index) return hours > 0 ? Math.min(steps.fullW, leftWh / hours) : steps.fullW;
          if (slot.index > index && hours > 0) leftWh -= steps.fullW * hours;
        }
        return 0;
      });
  },
};
