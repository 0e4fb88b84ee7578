import { ratedW } from './car.js';
import type { Visit } from './visit.js';

const TAPER_FROM = 0.9;
/** A full battery still takes this share of its peak. */
const TAPER_TO = 0.25;
/** The battery's own peak. A slow charger meets the taper later. */
const LEAST_PEAK_W = 11_000;

/** What the car takes of `offeredW` once its battery has had `chargedWh`. */
export function acceptedW(visit: Visit, chargedWh: number, offeredW: number): number {
  if (chargedWh >= visit.energyWh) return 0;
  const intoTaper = ((visit.startWh + chargedWh) / visit.car.batteryWh - TAPER_FROM) / (1 - TAPER_FROM);
  if (intoTaper <= 0) return offeredW;
  return Math.min(offeredW, peakW(visit) * (1 - (1 - TAPER_TO) * intoTaper));
}

/** What the car gives of `askedW`. */
export function givenW({ car }: Visit, aboveLowestWh: number, askedW: number): number {
  return aboveLowestWh > 0 ? Math.min(askedW, car.bidirectional?.mostW ?? 0) : 0;
}

/** As `chargedWh`: where the car itself ends a discharge. */
export function ownLowestWh({ car, startWh }: Visit): number {
  return ((car.bidirectional?.lowestSocPct ?? 100) * car.batteryWh) / 100 - startWh;
}

export function socPctOf({ car, startWh }: Visit, chargedWh: number): number {
  return (100 * (startWh + chargedWh)) / car.batteryWh;
}

/** The charge at which the battery begins to hold the car under `drawW`. */
export function heldBackFromWh(visit: Visit, drawW: number): number {
  const intoTaper = (1 - drawW / peakW(visit)) / (1 - TAPER_TO);
  return (TAPER_FROM + intoTaper * (1 - TAPER_FROM)) * visit.car.batteryWh - visit.startWh;
}

function peakW({ car }: Visit): number {
  return Math.max(LEAST_PEAK_W, ratedW(car));
}
