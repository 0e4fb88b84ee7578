import { HOUR_MS } from '../../chaincode/rules/units.js';
import { ratedW, type Visit } from './visit.js';

const TAPER_FROM = 0.9;
/** A full battery still takes this share of its peak. */
const TAPER_TO = 0.25;
/** The battery's own peak. A slow charger meets the taper later. */
const LEAST_PEAK_W = 11_000;
const TAPER_STEP_MS = 10_000;

/** What the car takes of `offeredW` once it has had `chargedWh`. */
export function acceptedW(visit: Visit, chargedWh: number, offeredW: number): number {
  if (chargedWh >= visit.energyWh) return 0;
  const intoTaper = ((visit.startWh + chargedWh) / visit.car.batteryWh - TAPER_FROM) / (1 - TAPER_FROM);
  if (intoTaper <= 0) return offeredW;
  return Math.min(offeredW, peakW(visit) * (1 - (1 - TAPER_TO) * intoTaper));
}

/** How long the car goes on taking `drawW`, before it is full or the battery holds it back. */
export function steadyForMs(visit: Visit, chargedWh: number, drawW: number): number {
  const taperingWh = TAPER_FROM * visit.car.batteryWh - visit.startWh;
  const heldBackWh =
    taperingWh + ((1 - drawW / peakW(visit)) / (1 - TAPER_TO)) * (1 - TAPER_FROM) * visit.car.batteryWh;
  return (Math.max(0, Math.min(visit.energyWh, heldBackWh) - chargedWh) * HOUR_MS) / drawW;
}

function peakW({ car }: Visit): number {
  return Math.max(LEAST_PEAK_W, ratedW(car));
}

/** The energy charged after `durationMs` more at `offeredW`. */
export function chargeFor(visit: Visit, chargedWh: number, offeredW: number, durationMs: number): number {
  let totalWh = chargedWh;
  for (let leftMs = durationMs; leftMs > 0; ) {
    const drawW = acceptedW(visit, totalWh, offeredW);
    if (drawW === 0) break;
    const untilTaperWh = TAPER_FROM * visit.car.batteryWh - visit.startWh - totalWh;
    const stepMs = Math.min(leftMs, Math.max(TAPER_STEP_MS, (untilTaperWh * HOUR_MS) / drawW));
    totalWh = Math.min(visit.energyWh, totalWh + (drawW * stepMs) / HOUR_MS);
    leftMs -= stepMs;
  }
  return totalWh;
}
