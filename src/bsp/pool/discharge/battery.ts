import { heldAtW } from '../../control/steps.js';
import type { Needs } from '../../edge.js';
import { METER_NOISE_W } from '../readings/learn-steps.js';
import type { Observed, Session } from '../session.js';
import { capW, reachableW } from '../site-caps.js';
import type { Wish } from '../wish.js';
import type { Battery } from './battery-state.js';

/** A state of charge may be rounded up. */
const SOC_DOUBT_PCT = 1;
/** Where its size is unknown, a battery is taken to be small when it gives, and large when it lacks. */
const [SMALLEST_BATTERY_WH, LARGEST_BATTERY_WH] = [16_000, 200_000];
/** A car that was full does not start again for less. */
const TOO_LITTLE_TO_START_WH = 300;
/** Our count of a battery is no better than this. */
const [DOUBT_WH, DOUBT_SHARE] = [1_000, 0.25];

export function batteryOf(observed: Observed, nowMs: number): Battery {
  observed.battery ??= {
    dischargedWh: 0,
    exportedWh: 0,
    byPowerWh: 0,
    byRegisterWh: 0,
    exportRegisterWh: null,
    countedMs: nowMs,
    order: null,
    turns: 0,
    stoppedMs: null,
    mostW: null,
    soc: null,
    fullAtWh: null,
    needsAtWh: 0,
    carsLowestWh: null,
    leastSizeWh: null,
    targetWh: null,
  };
  return observed.battery;
}

export function noteOffer(observed: Observed, { discharge, energyWh, socPct }: Needs, nowMs: number): void {
  if (discharge === undefined) return;
  const { surelyChargedWh, chargedWh } = observed;
  Object.assign(batteryOf(observed, nowMs), {
    needsAtWh: surelyChargedWh,
    carsLowestWh: discharge.spareWh === undefined ? null : surelyChargedWh - discharge.spareWh,
    targetWh: energyWh === undefined ? null : chargedWh + energyWh,
    mostW: null,
  } satisfies Partial<Battery>);
  if (socPct !== undefined) noteSoc(observed, socPct);
  // One that arrives full never shows its power, so its own word has to do.
  if (energyWh === 0 && observed.rating === 'waiting' && discharge.mostChargeW) {
    const peakW = Math.round(0.9 * discharge.mostChargeW);
    Object.assign(observed, { rating: 'rated', peakW, freeW: peakW } satisfies Partial<Observed>);
  }
}

export function noteSoc({ battery, needs, surelyChargedWh }: Observed, pct: number): void {
  if (battery === null) return;
  battery.soc = { pct, atWh: surelyChargedWh };
  const toFullWh = needs?.discharge?.toFullWh;
  if (toFullWh !== undefined && battery.leastSizeWh === null) {
    const sinceWh = 2 * Math.abs(surelyChargedWh - battery.needsAtWh);
    battery.leastSizeWh = (100 * (toFullWh - sinceWh)) / (100 - pct + SOC_DOUBT_PCT);
  }
}

/** Call it with a draw that has come to rest. A car that stops far short of its own target is waiting, and not full. */
export function noteFull({ observed, commanded, expected }: Session, drawW: number, nowMs: number): void {
  const { battery, steps, chargedWh, surelyChargedWh, deliveredWh } = observed;
  if (battery === null) return;
  const wasKnown = hasBeenFull(observed);
  if (surelyChargedWh > (battery.fullAtWh ?? surelyChargedWh) + TOO_LITTLE_TO_START_WH) battery.fullAtWh = null;
  const isFree = commanded.limit === null && commanded.lifted === null && commanded.wake === 'awake';
  const isAllowed = capW(observed, nowMs) >= heldAtW(steps, steps.floorLevel) / 2;
  const isAtTarget = chargedWh >= (battery.targetWh ?? chargedWh) - DOUBT_WH - DOUBT_SHARE * deliveredWh;
  if (Math.max(drawW, steps.fullW) < METER_NOISE_W && isFree && isAllowed && isAtTarget)
    battery.fullAtWh = surelyChargedWh;
  if (wasKnown !== hasBeenFull(observed)) expected.consideredMs = 0;
}

export function hasBeenFull({ battery }: Observed): boolean {
  return battery !== null && battery.fullAtWh !== null;
}

/** What the battery may still lack of the promise. A car that has been full is owed only what was taken out since. */
export function owedWh({ battery, surelyChargedWh }: Observed, { energyWh }: Wish): number {
  return Math.max(0, Math.min(energyWh, battery?.fullAtWh ?? energyWh) - surelyChargedWh);
}

/** What is still to be charged at once. Without a reserve that is nothing, however far the car was discharged. */
export function lackingReserveWh({ surelyChargedWh }: Observed, wish: Wish | null): number {
  return wish?.reserveWh ? Math.max(0, wish.reserveWh - surelyChargedWh) : 0;
}

/** Whether a car that is let go can be expected to draw. */
export function wantsEnergy({ battery, surelyChargedWh }: Observed): boolean {
  return (battery?.fullAtWh ?? Number.POSITIVE_INFINITY) - surelyChargedWh > TOO_LITTLE_TO_START_WH;
}

/** The power at which it takes what it lacks. A full car draws nothing, but would after a discharge. */
export function refillW(observed: Observed, nowMs: number): number {
  return hasBeenFull(observed) ? reachableW(observed, nowMs) : observed.steps.fullW;
}

/** The level under which it must not be discharged; null when that cannot be known and the driver has not accepted it. */
export function lowestLevelWh({ battery, needs }: Observed, wish: Wish): number | null {
  const { discharge: consent, startSocPct, reserveWh } = wish;
  const isStated = startSocPct !== undefined && wish.batteryWh !== undefined;
  const soc = battery?.soc ?? (isStated ? { pct: startSocPct, atWh: 0 } : null);
  if (consent === undefined || (soc === null && !consent.withoutSoc)) return null;
  let driversWh = 0;
  if (soc !== null) {
    const sparePct = soc.pct - SOC_DOUBT_PCT - consent.lowestSocPct;
    const guessWh = sparePct > 0 ? Math.max(SMALLEST_BATTERY_WH, battery?.leastSizeWh ?? 0) : LARGEST_BATTERY_WH;
    driversWh = soc.atWh - (sparePct * (needs?.batteryWh ?? wish.batteryWh ?? guessWh)) / 100;
  }
  return Math.max(driversWh, battery?.carsLowestWh ?? driversWh, reserveWh || driversWh);
}
