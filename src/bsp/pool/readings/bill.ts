import { HOUR_MS } from '../../../../chaincode/rules/units.js';
import type { Observed } from '../session.js';
import { credit } from './energy-meter.js';

/** More than any car takes in one charge, and than any charger gives it. */
const [MOST_A_CHARGE_WH, MOST_W] = [250_000, 400_000];

/** A transaction begins, at this register if the charger said. */
export function openBill(observed: Observed, registerWh: number | undefined, nowMs: number): void {
  const isGiven = registerWh !== undefined && registerWh >= 0;
  observed.opening = isGiven ? { registerWh, deliveredWh: observed.deliveredWh } : null;
  observed.register = null;
  observed.openedMs = nowMs;
}

/** Brings the energy to what the meter itself counted, also while its readings did not reach us. */
export function closeBill(observed: Observed, registerWh: number | undefined, nowMs: number): void {
  const { opening, register, deliveredWh, peakW, openedMs } = observed;
  const from = opening ?? (register && { registerWh: register.energyWh, deliveredWh });
  if (registerWh === undefined || !from) return;
  const [riseWh, countedWh] = [registerWh - from.registerWh, deliveredWh - from.deliveredWh];
  // Far less than the readings showed is another counter, or another unit.
  if (riseWh < countedWh / 2 || riseWh > Math.max(MOST_A_CHARGE_WH, (MOST_W * (nowMs - openedMs)) / HOUR_MS)) return;
  // A register that runs back in a discharge would credit that energy a second time.
  if (riseWh < countedWh - (observed.battery?.exportedWh || Number.POSITIVE_INFINITY) / 2) return;
  credit(observed, riseWh - countedWh, peakW);
  observed.deliveredWh = from.deliveredWh + riseWh;
  // The transaction may turn out to go on.
  observed.register = { energyWh: registerWh, atMs: nowMs };
}
