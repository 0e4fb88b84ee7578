import { MINUTE_MS, scaleDown } from './units.js';

/** A setpoint that is no longer in force. */
type Past = readonly [valueW: number, endMs: number];

/** All that the band needs to remember of the setpoints so far. Plain JSON, so that it can be stored. */
export interface Band {
  readonly setpointW: number;
  /** Past setpoints that may still decide the lower edge: oldest first, rising in value. */
  readonly lows: readonly Past[];
  /** The same for the upper edge, negated, so that one routine serves both. */
  readonly highs: readonly Past[];
}

export interface Ramp {
  readonly wPerMin: number;
  readonly responseMs: number;
}

export const IDLE_BAND: Band = { setpointW: 0, lows: [], highs: [] };

/** Setpoints must be given in order of time. */
export function withSetpoint(band: Band, tMs: number, setpointW: number): Band {
  if (setpointW === band.setpointW) return band;
  // A past setpoint that is not below a later one can never decide the edge again, at any rate.
  const retire = (past: readonly Past[], endedW: number, nextW: number): Past[] =>
    [...past, [endedW, tMs] as const].filter(([valueW]) => valueW < nextW);
  return {
    setpointW,
    lows: retire(band.lows, band.setpointW, setpointW),
    highs: retire(band.highs, 0 - band.setpointW, 0 - setpointW),
  };
}

export function bandEdges(band: Band, tMs: number, ramp: Ramp): { lowerW: number; upperW: number } {
  return {
    lowerW: lowestReach(band.lows, band.setpointW, tMs, ramp),
    upperW: 0 - lowestReach(band.highs, 0 - band.setpointW, tMs, ramp),
  };
}

function lowestReach(past: readonly Past[], inForceW: number, tMs: number, ramp: Ramp): number {
  let lowestW = inForceW;
  for (const [valueW, endMs] of past) {
    const slackMs = Math.max(0, tMs - endMs - ramp.responseMs);
    lowestW = Math.min(lowestW, valueW + scaleDown(ramp.wPerMin, slackMs, MINUTE_MS));
  }
  return lowestW;
}

/**
 * Forgets the setpoints that cannot decide an edge from `tMs` on, which keeps an activation of hours small.
 * A later bid may lower the rate, so the result holds for every rate from `slowestWPerMin` up to the present one.
 */
export function compactBand(band: Band, tMs: number, ramp: Ramp, slowestWPerMin: number): Band {
  const compact = (past: readonly Past[]): Past[] => {
    const kept: Past[] = [];
    for (const entry of past) {
      if (entry[1] + ramp.responseMs > tMs) {
        kept.push(entry);
        continue;
      }
      let older = kept.at(-1);
      while (older !== undefined && !outruns(older, entry, slowestWPerMin)) {
        kept.pop();
        older = kept.at(-1);
      }
      if (older === undefined || !outruns(older, entry, ramp.wPerMin)) kept.push(entry);
    }
    return kept;
  };
  return { setpointW: band.setpointW, lows: compact(band.lows), highs: compact(band.highs) };
}

/** Whether the setpoints rose faster than the ramp, so that the older one still gives the lower edge. */
function outruns([olderW, olderEndMs]: Past, [laterW, laterEndMs]: Past, wPerMin: number): boolean {
  return BigInt(laterW - olderW) * BigInt(MINUTE_MS) > BigInt(wPerMin) * BigInt(laterEndMs - olderEndMs);
}
