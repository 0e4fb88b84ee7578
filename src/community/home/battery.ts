import type { Order } from '../../../chaincode/community/rules/order.js';
import type { GridPrices } from '../../../chaincode/community/rules/terms.js';
import { clamp, HOUR_MS, MINUTE_MS } from '../../../chaincode/rules/units.js';

/** A battery is to hold what its home will lack over this time. */
export const TARGET_HORIZON_MS = 15 * HOUR_MS;
/** It would reach that target in this time. */
const APPROACH_MS = 100 * MINUTE_MS;

export interface Battery {
  readonly capacityWh: number;
  readonly powerW: number;
  /** Each way: the share that is not lost. */
  readonly efficiency: number;
}

export const NO_BATTERY: Battery = { capacityWh: 0, powerW: 0, efficiency: 1 };
/** Nine tenths for the round trip. */
export const USUAL_EFFICIENCY = 0.95;

/** The part of `wantedWh` that it can draw in that time; negative to give. */
export function possibleWh(
  { capacityWh, powerW, efficiency }: Battery,
  chargeWh: number,
  wantedWh: number,
  durationMs: number,
): number {
  const mostWh = (powerW * durationMs) / HOUR_MS;
  return clamp(
    wantedWh,
    -Math.min(mostWh, chargeWh * efficiency),
    Math.min(mostWh, (capacityWh - chargeWh) / efficiency),
  );
}

export function chargeAfterWh({ capacityWh, efficiency }: Battery, chargeWh: number, drawnWh: number): number {
  return clamp(chargeWh + (drawnWh > 0 ? drawnWh * efficiency : drawnWh / efficiency), 0, capacityWh);
}

export interface Prospect {
  /** Consumption less solar, in the round and over the target's horizon. */
  readonly loadWh: number;
  readonly comingWh: number;
  /** As the round begins. */
  readonly chargeWh: number;
  readonly roundMs: number;
  readonly connectionWh: number;
  readonly prices: GridPrices;
}

/**
 * Firm is what the battery cannot take or give. Beyond that the home trades what brings the battery towards its target,
 * with neighbours only.
 */
export function homeOrder(battery: Battery, prospect: Prospect): Order | null {
  const { loadWh, chargeWh, roundMs, connectionWh, prices } = prospect;
  const meterWh = (batteryWh: number): number =>
    Math.round(clamp(loadWh + possibleWh(battery, chargeWh, batteryWh, roundMs), -connectionWh, connectionWh));
  const gapWh = clamp(prospect.comingWh, 0, battery.capacityWh) - chargeWh;
  const [aloneWh, wishedWh] = [meterWh(-loadWh), meterWh((gapWh * roundMs) / APPROACH_MS)];
  const sign = Math.sign(aloneWh || wishedWh);
  const [firmWh, energyWh] = [Math.abs(aloneWh), Math.max(sign * aloneWh, sign * wishedWh)];
  if (sign === 0) return null;
  const order = { id: 0, energyWh, firmWh, mostWh: energyWh, rounds: 1 };
  const { importCentsPerMWh, exportCentsPerMWh } = prices;
  if (sign < 0)
    return { ...order, side: 'sell', limitCentsPerMWh: exportCentsPerMWh, gapWh: Math.max(0, Math.round(gapWh)) };
  // What goes through the battery is worth less by its losses.
  const storedCentsPerMWh = Math.min(importCentsPerMWh, Math.floor(importCentsPerMWh * battery.efficiency ** 2));
  return { ...order, side: 'buy', limitCentsPerMWh: firmWh > 0 ? importCentsPerMWh : storedCentsPerMWh };
}
