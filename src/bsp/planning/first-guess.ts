import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Beginning } from './history.js';
import type { Stay } from './stays.js';

// What a gateway expects before it has seen sessions of its own.

/** The middles of the tenths of home sessions: half take under 8.5 kWh, and one in ten over 27. */
const HOME_ENERGIES_WH = [1_900, 3_300, 4_600, 6_000, 7_600, 9_500, 12_000, 15_600, 21_600, 37_000];
const ROUND_WISH_WH = 5_000;
const GUESSED_STAYS = 20;
const EARLY_LEAVER_SHARE = 0.1;

/** Energies with their shares. A standing or a round wish is more often a ceiling than a need. */
export function firstGuessOfEnergy({ wishedWh, isStanding }: Beginning, isInformed: boolean): [number, number][] {
  const ceilingShare = isInformed ? 0 : isStanding || wishedWh % ROUND_WISH_WH === 0 ? 0.8 : 0.2;
  const share = ceilingShare / HOME_ENERGIES_WH.length;
  return [
    ...HOME_ENERGIES_WH.map((homeWh): [number, number] => [Math.min(homeWh, wishedWh), share]),
    [wishedWh, 1 - ceilingShare],
  ];
}

/** Under a standing wish a car has from an hour to spare. Else a tenth leave up to three hours before their time. */
export function firstGuessOfStay({ pluggedMs, statedDepartureMs, isStanding }: Beginning, weight: number): Stay[] {
  const statedMs = statedDepartureMs - pluggedMs;
  const stay = (stayMs: number, spareMs: number, share: number): Stay => ({
    stayMs,
    spareMs,
    takenWh: Number.POSITIVE_INFINITY,
    weight: share * weight,
  });
  const ranks = Array.from({ length: GUESSED_STAYS }, (_, rank) => rank / GUESSED_STAYS);
  if (isStanding)
    return ranks.map((rank) => stay((3 + 12 * rank) * HOUR_MS, (1 + 10 * rank) * HOUR_MS, 1 / GUESSED_STAYS));
  const early = ranks.map((rank) => stay(statedMs - 3 * HOUR_MS * rank, 0, EARLY_LEAVER_SHARE / GUESSED_STAYS));
  return [...early, stay(statedMs, 0, 1 - EARLY_LEAVER_SHARE)];
}
