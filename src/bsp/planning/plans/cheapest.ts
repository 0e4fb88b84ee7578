import { BASIS_POINTS, HOUR_MS } from '../../../../chaincode/rules/units.js';
import { hoursOf, type Need, type Outlook, type Plan, type Slot, slotOf } from '../plan.js';

const HORIZON_MS = 48 * HOUR_MS;

type PricedSlot = Slot & { readonly price: number };

/**
 * Fills the cheapest slots before each deadline; the dearest of them may be partial. Among equal prices the earliest are
 * left out. It discharges in the dearest slots, where the price pays for the refill, its losses and the wear.
 */
export const cheapest: Plan = {
  isSeparable: true,
  wishes(needs, outlook) {
    const byPrice = Array.from({ length: HORIZON_MS / outlook.slotMs }, (_, index) => slotOf(outlook, index))
      .map((slot) => ({ ...slot, price: outlook.priceCentsPerMWh(slot.fromMs) }))
      .sort((a, b) => a.price - b.price || b.index - a.index);
    return (slot, remainingWh, spareWh) => {
      const now = { ...slot, price: outlook.priceCentsPerMWh(slot.fromMs) };
      return needs.map((need, i) => {
        const [lackingWh, freeWh] = [remainingWh[i] ?? 0, spareWh[i] ?? 0];
        const dischargeW = freeWh > 0 ? gainfulDischargeW(need, lackingWh, freeWh, now, byPrice, outlook) : 0;
        return dischargeW > 0 ? -dischargeW : chargingW(need, lackingWh, slot.index, byPrice);
      });
    };
  },
};

const hoursBefore = (slot: Slot, deadlineMs: number): number =>
  (Math.min(slot.untilMs, deadlineMs) - slot.fromMs) / HOUR_MS;

function chargingW(
  { steps, deadlineMs }: Need,
  lackingWh: number,
  index: number,
  byPrice: readonly PricedSlot[],
): number {
  let leftWh = lackingWh;
  for (const slot of byPrice) {
    if (leftWh <= 0) break;
    const hours = hoursBefore(slot, deadlineMs);
    if (slot.index === index) return hours > 0 ? Math.min(steps.fullW, leftWh / hours) : steps.fullW;
    if (slot.index > index && hours > 0) leftWh -= steps.fullW * hours;
  }
  return 0;
}

function gainfulDischargeW(
  { steps, deadlineMs, discharge }: Need,
  lackingWh: number,
  spareWh: number,
  now: PricedSlot,
  byPrice: readonly PricedSlot[],
  { dischargeTerms }: Outlook,
): number {
  if (discharge === undefined || dischargeTerms === undefined) return 0;
  const later = byPrice.filter(({ index, fromMs }) => index > now.index && fromMs < deadlineMs);
  // Dearer slots before the refill have the first call on the battery.
  const dearer = later.filter(({ index, price }) => price > now.price && index < (later[0]?.index ?? 0));
  const reservedWh = dearer.reduce((sumWh, slot) => sumWh + discharge.mostW * hoursOf(slot), 0);
  const givenWh = Math.min(spareWh - reservedWh, discharge.mostW * hoursOf(now));
  if (givenWh <= 0) return 0;
  const refillPerWh = BASIS_POINTS / dischargeTerms.roundTripBp;
  let leftWh = lackingWh + (reservedWh + givenWh) * refillPerWh;
  for (const slot of later) {
    leftWh -= steps.fullW * hoursBefore(slot, deadlineMs);
    if (leftWh > 0) continue;
    return now.price > slot.price * refillPerWh + dischargeTerms.wearCentsPerMWh ? givenWh / hoursOf(now) : 0;
  }
  return 0;
}
