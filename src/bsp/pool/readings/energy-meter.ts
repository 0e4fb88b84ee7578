import { HOUR_MS } from '../../../../chaincode/rules/units.js';
import { heldAtW } from '../../control/steps.js';
import type { Metered } from '../../edge.js';
import { surelyChargingW, usuallyChargingW } from '../../planning/losses.js';
import type { Observed } from '../session.js';

/** Power is not added up to energy across a longer silence. */
export const MAX_GAP_MS = 120_000;
export const REGISTER_STEP_WH = 100;
/** A start may have waited in the charger's queue while this much flowed. A meter's lifetime is soon more. */
const UNHEARD_WH = 30_000;
/** Power and register are compared over this much, which is large beside any register's step. */
const COMPARED_WH = 4_000;

/** What there was between the session's last reading and this one: nothing, or readings that were like both. */
export type Since = 'unheard' | 'repeated';

/**
 * Adds what has flowed in to the session's energy; when in doubt too little, which errs on the driver's side. Call it before the reading
 * is kept. Now and then it gives the percentage by which the power readings exceed the register.
 */
export function creditEnergy(
  observed: Observed,
  { registerWh, power }: Metered,
  nowMs: number,
  since: Since,
): number | null {
  const { register, reading } = observed;
  const gapMs = power && reading ? Math.max(0, power.takenMs - reading.takenMs) : 0;
  const isUnbroken = since === 'repeated' || gapMs <= MAX_GAP_MS;
  const [drawW, earlierW] = [Math.max(0, power?.drawW ?? 0), Math.max(0, reading?.drawW ?? 0)];
  if (registerWh === undefined) {
    if (register === null && isUnbroken)
      credit(observed, (Math.min(drawW, earlierW) * gapMs) / HOUR_MS, Math.min(drawW, earlierW));
    return null;
  }
  if (register === null) {
    observed.register = { energyWh: registerWh, atMs: nowMs };
    creditOpening(observed, registerWh, drawW, nowMs);
    return null;
  }
  const [riseWh, registeredMs] = [registerWh - register.energyWh, register.atMs];
  register.energyWh = registerWh;
  register.atMs = nowMs;
  const mostWh = (2 * Math.max(observed.peakW, drawW) * (nowMs - registeredMs)) / HOUR_MS + REGISTER_STEP_WH;
  // After a drop or an impossible rise it is another counter, and starts anew.
  if (riseWh > 0 && riseWh <= mostWh) {
    const isKnown = power !== undefined && reading !== null && isUnbroken;
    credit(observed, riseWh, isKnown ? (drawW + earlierW) / 2 : (riseWh * HOUR_MS) / Math.max(1, nowMs - registeredMs));
  }

  const isComparable = power !== undefined && power.source !== 'energy' && reading?.receivedMs === registeredMs;
  if (!isComparable || riseWh < 0 || !isUnbroken) return null;
  // One leap is a change of counter, so no single rise may decide the comparison.
  observed.comparedRegisterWh += Math.min(riseWh, Math.max(mostWh, COMPARED_WH / 8));
  observed.comparedPowerWh += ((drawW + earlierW) * gapMs) / 2 / HOUR_MS;
  const { comparedPowerWh, comparedRegisterWh } = observed;
  if (Math.max(comparedPowerWh, comparedRegisterWh) < COMPARED_WH) return null;
  observed.comparedPowerWh = 0;
  observed.comparedRegisterWh = 0;
  return Math.round((1_000 * (comparedPowerWh - comparedRegisterWh)) / Math.max(comparedRegisterWh, 1)) / 10;
}

/** What flowed before the transaction's first register. A start value of 0 is often no value at all. */
function creditOpening(observed: Observed, registerWh: number, drawW: number, nowMs: number): void {
  const { opening, openedMs, deliveredWh } = observed;
  if (opening === null) return;
  const riseWh = registerWh - opening.registerWh;
  const mostWh = (2 * Math.max(drawW, observed.peakW) * (nowMs - openedMs)) / HOUR_MS + REGISTER_STEP_WH;
  if (riseWh < -REGISTER_STEP_WH || (opening.registerWh === 0 && riseWh > mostWh + UNHEARD_WH)) observed.opening = null;
  else if (riseWh <= mostWh) credit(observed, Math.max(0, riseWh - (deliveredWh - opening.deliveredWh)), drawW);
}

export function credit(observed: Observed, energyWh: number, meanW: number): void {
  // A mean under the floor is a car that charged for part of the time.
  const drawW = Math.max(meanW, heldAtW(observed.steps, observed.steps.floorLevel), 1);
  observed.deliveredWh += energyWh;
  observed.chargedWh += (energyWh * usuallyChargingW(drawW)) / drawW;
  observed.surelyChargedWh += (energyWh * surelyChargingW(drawW)) / drawW;
}
