import { HOUR_MS } from '../../../../chaincode/rules/units.js';
import type { Metered } from '../../edge.js';
import { surelyChargingW, usuallyChargingW } from '../../planning/losses.js';
import { MAX_GAP_MS, REGISTER_STEP_WH } from '../readings/energy-meter.js';
import type { Observed } from '../session.js';
import { reachableW } from '../site-caps.js';
import { batteryOf } from './battery.js';
import type { Battery } from './battery-state.js';

/** A register is believed, unless it counts less than this share of what the power readings show. */
const LEAST_REGISTERED_SHARE = 0.9;
/** No car discharges less, so a lower mean is one that did so for part of the time. */
export const LEAST_DISCHARGE_W = 1_400;

/**
 * Takes what has left the car off its energy; when in doubt too much, which errs on the driver's side. Call it before
 * the reading is kept.
 */
export function debitEnergy(observed: Observed, { power, exportRegisterWh }: Metered, nowMs: number): void {
  const { reading } = observed;
  const [feedW, earlierW] = [Math.max(0, -(power?.drawW ?? 0)), Math.max(0, -(reading?.drawW ?? 0))];
  if (observed.battery === null && feedW === 0) return;
  const battery = batteryOf(observed, nowMs);
  const { order, countedMs } = battery;
  const mostW = Math.max(feedW, earlierW, order?.powerW ?? 0);
  const riseWh = (exportRegisterWh ?? 0) - (battery.exportRegisterWh ?? Number.POSITIVE_INFINITY);
  battery.exportRegisterWh = exportRegisterWh ?? battery.exportRegisterWh;
  // With no sign of a discharge, a rise is the house's, or the import register under another name.
  if (
    mostW > 0 &&
    riseWh > 0 &&
    riseWh <= (2 * mostW * Math.max(MAX_GAP_MS, nowMs - countedMs)) / HOUR_MS + 10 * REGISTER_STEP_WH
  )
    battery.byRegisterWh += riseWh;
  if (power !== undefined) {
    const gapMs = Math.max(0, nowMs - countedMs);
    if (reading !== null && gapMs <= MAX_GAP_MS) battery.byPowerWh += ((feedW + earlierW) * gapMs) / 2 / HOUR_MS;
    else if (battery.byRegisterWh === 0) battery.byPowerWh += unheardWh(battery, nowMs);
    battery.countedMs = nowMs;
  }
  settle(observed, battery, Math.max(feedW, earlierW) || mostW, nowMs);
}

/** A transaction ends, perhaps in a discharge whose last readings never came. */
export function closeExport(observed: Observed, exportRegisterWh: number | undefined, nowMs: number): void {
  const { battery } = observed;
  if (!battery?.order) return;
  debitEnergy(observed, { exportRegisterWh }, nowMs);
  if (exportRegisterWh === undefined) {
    const counter = battery.byRegisterWh > 0 ? 'byRegisterWh' : 'byPowerWh';
    battery[counter] += unheardWh(battery, nowMs);
  }
  battery.countedMs = nowMs;
  settle(observed, battery, battery.order.powerW, nowMs);
  battery.order = null;
}

/** Through a silence, our discharge is taken to have run to its end. */
function unheardWh({ order, countedMs }: Battery, nowMs: number): number {
  return order ? (order.powerW * Math.max(0, Math.min(nowMs, order.untilMs) - countedMs)) / HOUR_MS : 0;
}

function settle(observed: Observed, battery: Battery, meanW: number, nowMs: number): void {
  const byPowerWh = battery.byPowerWh * (battery.byRegisterWh > 0 ? LEAST_REGISTERED_SHARE : 1);
  const newWh = Math.max(battery.byRegisterWh, byPowerWh) - battery.exportedWh;
  if (newWh <= 0) return;
  const drawW = -Math.max(meanW, LEAST_DISCHARGE_W);
  battery.exportedWh += newWh;
  if (battery.order !== null) battery.dischargedWh += newWh;
  observed.chargedWh -= (newWh * usuallyChargingW(drawW)) / drawW;
  observed.surelyChargedWh -= (newWh * surelyChargingW(drawW)) / drawW;
  const fullW = reachableW(observed, nowMs);
  if (battery.fullAtWh !== null && observed.steps.fullW < fullW) observed.steps = { ...observed.steps, fullW };
}
