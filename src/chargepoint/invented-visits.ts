import { HOUR_MS, MINUTE_MS, periodStartMs } from '../../chaincode/rules/units.js';
import { between, type Random, seededRandom } from '../runtime/random.js';
import { type Car, fullPowerEfficiency, onboardCharger, ratedW } from './car.js';
import type { CarKind, DriverKind } from './choices.js';
import { type V2gSite, v2gSite } from './v2g.js';
import { type Consent, statedAtPlugIn, type Visit, visitOf } from './visit.js';

const OCCUPIED_SHARE = 0.9;
const DC_SHARE = 0.02;
const TWO_CONNECTOR_SHARE = 0.05;
/** 24 kW. */
const DC_WALLBOX_A = 35;
const SHORT_STAY_SHARE = 0.12;
/** These cars come a third full, so with the usual consent they would have nothing to give for hours. */
const CONSENT: Consent = { lowestSocPct: 25, mostWh: 10_000, withoutSoc: true };

/** These stays keep to no time of day, so their drivers have no usual one. */
export interface InventedKinds {
  readonly drivers: Exclude<DriverKind, 'standing'>;
  readonly cars: CarKind;
  readonly v2gPct?: number;
}

function inventedCar(random: Random, kind: CarKind, isDc: boolean): Car {
  const onboard = onboardCharger(kind, random, isDc);
  const batteryWh = 1_000 * Math.round(between(random, 50, 85));
  if (isDc) return { phases: 3, maxA: DC_WALLBOX_A, batteryWh, isDc, onboard };
  const draw = random();
  if (draw < 0.8) return { phases: 3, maxA: draw < 0.3 ? 32 : 16, batteryWh, onboard };
  return { phases: 1, maxA: draw < 0.9 ? 32 : 16, batteryWh, onboard };
}

/** The visits at each connector of one invented charger. */
export function inventedSite(
  seed: number,
  index: number,
  startMs: number,
  kinds: InventedKinds,
): { hardware: { isDc: boolean; isBidirectional: boolean }; visits: Iterator<Visit>[] } {
  const draw = seededRandom(seed, `site/${index}`)();
  const isDc = draw < DC_SHARE;
  const connectors = draw > 1 - TWO_CONNECTOR_SHARE ? [1, 2] : [1];
  const v2g = v2gSite(seed, index, kinds.v2gPct ?? 0, CONSENT);
  const visitsAt = (id: number): Iterator<Visit> =>
    inventedVisits(seededRandom(seed, `visits/${index}/${id}`), startMs, kinds, isDc, v2g);
  return { hardware: { isDc, isBidirectional: v2g !== null }, visits: connectors.map(visitsAt) };
}

/** One connector's visits without end: mostly long stays at home, and some short ones with little slack. */
function* inventedVisits(
  random: Random,
  startMs: number,
  kinds: InventedKinds,
  isDc: boolean,
  v2g: V2gSite | null,
): Generator<Visit> {
  let freeFromMs = startMs + (random() < OCCUPIED_SHARE ? 0 : between(random, 0, 2 * HOUR_MS));
  for (;;) {
    const car = inventedCar(random, kinds.cars, isDc);
    const isShort = random() < SHORT_STAY_SHARE;
    const stayMs = isShort ? between(random, 30 * MINUTE_MS, 3 * HOUR_MS) : between(random, 6 * HOUR_MS, 14 * HOUR_MS);
    const mostWh = (ratedW(car) * fullPowerEfficiency(car) * stayMs) / HOUR_MS;
    const energyWh = isShort
      ? Math.min(between(random, 0.2, 0.8) * mostWh, 50_000)
      : Math.min(between(random, 18_000, 50_000), 0.6 * mostWh);
    const plugInMs = periodStartMs(freeFromMs, 1_000);
    const leavesMs = periodStartMs(plugInMs + stayMs, 1_000);
    const stay = { car, plugInMs, leavesMs, energyWh: Math.round(energyWh) };
    const visit = visitOf(stay, statedAtPlugIn(stay, kinds.drivers, random), random);
    yield v2g?.equip(visit) ?? visit;
    freeFromMs = leavesMs + between(random, 10 * MINUTE_MS, 3 * HOUR_MS);
  }
}
