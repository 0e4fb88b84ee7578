import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { HOUR_MS, MINUTE_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import { nextSetpointW } from '../../tso-sim/dispatch.js';
import type { PriceSource } from '../../tso-sim/prices.js';
import { PASS_ENERGY_WH, PASS_POWER_W } from './terms.js';

export const FEWEST_ISPS = 2;
const MOST_ISPS = 4;
/** Only the first week of a long series is searched. */
const MAX_CANDIDATES = 7 * 96;
/** The signal is cut this long before the end, so that the last activation ends inside the period. */
export const WIND_DOWN_MS = 3 * MINUTE_MS;

/** The ISPs that the demo activates. */
export interface ActivatedPeriod {
  readonly startMs: number;
  readonly endMs: number;
}

export interface PeriodSearch {
  readonly rulebook: Rulebook;
  readonly rateBpPerMin: number;
  readonly fromMs: number;
  readonly untilMs: number;
  readonly wantedW: (tMs: number) => number;
  readonly prices: PriceSource;
  /** Decides among periods that serve equally well; higher is better. */
  readonly appeal: (startMs: number) => number;
}

/** The shortest period of a real series that asks enough of the least bid in both directions, or else the nearest to it. */
export function pickActivatedPeriod(search: PeriodSearch): ActivatedPeriod {
  const { ispMs } = search.rulebook;
  const firstMs = periodStartMs(search.fromMs + ispMs - 1, ispMs);
  const count = Math.min(MAX_CANDIDATES, Math.max(1, Math.floor((search.untilMs - firstMs) / ispMs)));
  let best = { period: { startMs: firstMs, endMs: firstMs + FEWEST_ISPS * ispMs }, merit: -1 };
  for (let isps = FEWEST_ISPS; isps <= MOST_ISPS && best.merit < 1; isps++) {
    const rated = Array.from({ length: count }, (_, i) => {
      const period = { startMs: firstMs + i * ispMs, endMs: firstMs + (i + isps) * ispMs };
      return { period, merit: meritOf(period, search) };
    });
    const most = Math.max(...rated.map(({ merit }) => merit));
    const [top] = rated
      .filter(({ merit }) => merit === most)
      .map((entry) => ({ ...entry, appeal: search.appeal(entry.period.startMs) }))
      .sort((a, b) => b.appeal - a.appeal);
    if (top && top.merit > best.merit) best = top;
  }
  return best.period;
}

/** Under 1 for too little in either direction, 1 for enough, 2 when all of it has a price as well. */
function meritOf(
  { startMs, endMs }: ActivatedPeriod,
  { rulebook, rateBpPerMin, wantedW, prices }: PeriodSearch,
): number {
  const bid = { sizeW: PASS_POWER_W, rateBpPerMin };
  const [up, down] = [
    { peakW: 0, energyWh: 0 },
    { peakW: 0, energyWh: 0 },
  ];
  let isPriced = true;
  let setpointW = 0;
  for (let tMs = startMs; tMs < endMs; tMs += rulebook.sampleMs) {
    setpointW = nextSetpointW(setpointW, tMs < endMs - WIND_DOWN_MS ? wantedW(tMs) : 0, tMs, rulebook, () => bid);
    if (setpointW === 0) continue;
    const asked = setpointW > 0 ? up : down;
    asked.peakW = Math.max(asked.peakW, Math.abs(setpointW));
    asked.energyWh += (Math.abs(setpointW) * rulebook.sampleMs) / HOUR_MS;
    isPriced &&=
      prices(periodStartMs(tMs, rulebook.ispMs))[setpointW > 0 ? 'upCentsPerMWh' : 'downCentsPerMWh'] !== null;
  }
  const share = Math.min(
    ...[up, down].flatMap(({ peakW, energyWh }) => [peakW / PASS_POWER_W, energyWh / (1.05 * PASS_ENERGY_WH)]),
  );
  return share < 1 ? share : 1 + Number(isPriced);
}
