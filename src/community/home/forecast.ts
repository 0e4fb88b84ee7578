import { DAY_MS, HOUR_MS } from '../../../chaincode/rules/units.js';

export const DAYS_REMEMBERED = 7;
/** The difference between now and the usual halves in this time. */
const HALF_LIFE_MS = 1.5 * HOUR_MS;

/** A home's consumption less solar, without its battery. */
export interface Past {
  readonly roundMs: number;
  /** In each round, by its start. */
  readonly loadsWh: ReadonlyMap<number, number>;
  /** The latest, as the energy of a whole round. */
  readonly recent: { readonly startMs: number; readonly loadWh: number };
}

/** Gives the load in the round that starts at a time. */
export type Forecaster = (past: Past) => (startMs: number) => number;

/** The mean of the last days at that time, moved by how today differs from them. With no such days, the latest load. */
export const fromOwnPast: Forecaster = ({ loadsWh, recent }) => {
  const usualWh = (startMs: number): number | null => {
    let [sumWh, count] = [0, 0];
    for (let days = 1; days <= DAYS_REMEMBERED; days++) {
      const loadWh = loadsWh.get(startMs - days * DAY_MS);
      if (loadWh !== undefined) [sumWh, count] = [sumWh + loadWh, count + 1];
    }
    return count === 0 ? null : sumWh / count;
  };
  const usualNowWh = usualWh(recent.startMs);
  return (startMs) => {
    const thenWh = usualWh(startMs);
    if (thenWh === null) return recent.loadWh;
    const weight = 0.5 ** ((startMs - recent.startMs) / HALF_LIFE_MS);
    return thenWh + weight * (recent.loadWh - (usualNowWh ?? thenWh));
  };
};
