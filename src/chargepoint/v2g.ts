import { between, type Random, seededRandom } from '../runtime/random.js';
import { ratedW } from './car.js';
import type { Consent, Visit } from './visit.js';

/** As Schram et al. measured it. */
const ROUND_TRIP = [0.79, 0.88] as const;
const [LEAST_W, MOST_W] = [1_400, 11_000];
const MAKERS_LOWEST_SOC_PCT = 20;

/** A charger that can discharge, with the cars and drivers that come to it. */
export interface V2gSite {
  readonly consent: Consent;
  equip(visit: Visit): Visit;
}

/** Null for the others. It draws its own random numbers, so the rest of a fleet is the same at any share. */
export function v2gSite(seed: number, charger: number, sharePct: number, consent: Consent): V2gSite | null {
  const random: Random = seededRandom(seed, `v2g/${charger}`);
  if (100 * random() >= sharePct) return null;
  const efficiency = Math.sqrt(between(random, ...ROUND_TRIP));
  return {
    consent,
    equip({ car, ...visit }): Visit {
      const mostW = Math.max(LEAST_W, Math.min(MOST_W, Math.round(ratedW(car))));
      const isIdeal = car.onboard.losses.length === 0;
      const bidirectional = {
        leastW: LEAST_W,
        mostW,
        efficiency: isIdeal ? 1 : efficiency,
        lowestSocPct: MAKERS_LOWEST_SOC_PCT,
      };
      return { ...visit, car: { ...car, bidirectional }, consent };
    },
  };
}

/** What the driver's page suggests. */
export const USUAL_CONSENT: Consent = { lowestSocPct: 50, mostWh: 10_000, withoutSoc: false };
