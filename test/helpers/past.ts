import { Expectation } from '../../src/bsp/planning/expectation.js';
import { History } from '../../src/bsp/planning/history.js';

export const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
/** A Wednesday, 18:00. */
export const NOW = Date.UTC(2026, 0, 14, 18);

/** An ended session of an 11 kW car that filled up. */
export function past(pluggedMs, { stayMs = 12 * HOUR, ...changes } = {}) {
  return {
    pluggedMs,
    leftMs: pluggedMs + stayMs,
    statedDepartureMs: pluggedMs + stayMs,
    wishedWh: 25_000,
    isStanding: false,
    takenWh: 25_000,
    wasFull: true,
    floorW: 4_140,
    fullW: 11_040,
    ...changes,
  };
}

export function historyOf(sessions = []) {
  const history = new History((tMs) => tMs);
  for (const session of sessions) history.add(session);
  return history;
}

export function expectationOf(beginning, { own = [], history = historyOf(), isInformed = false } = {}) {
  const usual = { pluggedMs: NOW, statedDepartureMs: NOW + 12 * HOUR, wishedWh: 25_000, isStanding: false };
  return new Expectation({ ...usual, ...beginning }, { own, history, isInformed });
}
