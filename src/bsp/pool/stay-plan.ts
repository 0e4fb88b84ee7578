import { DAY_MS, HOUR_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { SLOT_MS } from '../planning/cohort.js';
import { usuallyChargingW } from '../planning/losses.js';
import type { Session } from './session.js';
import { capW } from './site-caps.js';

/** A longer stay is planned this far. */
const HORIZON_MS = 7 * DAY_MS;

export interface StayPlan {
  /** Each power holds until the next step, and the last is 0. */
  readonly steps: [tMs: number, powerW: number][];
  /** When the battery will probably have what was asked; null if that is beyond the plan. */
  readonly readyMs: number | null;
}

/**
 * The rest of a stay as it will probably go without activations. `scheduleW` gives the plan's power for so many slots,
 * or null for a car that charges freely. Null without a wish, or before the car has shown its power.
 */
export function stayPlanOf(
  session: Session,
  nowMs: number,
  scheduleW: (slots: number) => readonly number[] | null,
): StayPlan | null {
  const { promised, observed, expected } = session;
  const { wish } = promised;
  if (wish === null || observed.peakW === 0) return null;
  let lackingWh = expected.hasBeenFull ? expected.remainingWh : wish.energyWh - observed.chargedWh;
  const firstMs = periodStartMs(nowMs, SLOT_MS);
  const slots = HORIZON_MS / SLOT_MS;
  const plannedW = scheduleW(Math.min(slots, Math.max(1, Math.ceil((wish.departureMs - firstMs) / SLOT_MS))));
  const lastDischarge = plannedW?.findLastIndex((powerW) => powerW < 0) ?? -1;
  if (lackingWh <= 0 && lastDischarge < 0) return { steps: [[nowMs, 0]], readyMs: nowMs };
  const steps: StayPlan['steps'] = [];
  for (let slot = 0; slot < slots; slot++) {
    const [fromMs, untilMs] = [Math.max(nowMs, firstMs + slot * SLOT_MS), firstMs + (slot + 1) * SLOT_MS];
    const powerW = Math.round(
      Math.min(plannedW?.[slot] ?? (expected.refillW || observed.steps.fullW), capW(observed, fromMs)),
    );
    if (powerW !== steps.at(-1)?.[1]) steps.push([fromMs, powerW]);
    const gainWh = (usuallyChargingW(powerW) * (untilMs - fromMs)) / HOUR_MS;
    if (gainWh >= lackingWh && slot > lastDischarge) {
      const readyMs = Math.round(fromMs + ((untilMs - fromMs) * Math.max(0, lackingWh)) / Math.max(1, gainWh));
      return { steps: [...steps, [readyMs, 0]], readyMs };
    }
    lackingWh -= gainWh;
  }
  return { steps: [...steps, [firstMs + HORIZON_MS, 0]], readyMs: null };
}
