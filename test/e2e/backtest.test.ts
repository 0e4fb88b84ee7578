import { beforeEach, expect, test } from 'vitest';
import { backtest, DUTCH, skipWithoutData } from '../helpers/published-days.js';

beforeEach(skipWithoutData);

test.each([
  [DUTCH, 'pilot', 'standing', 15],
  [DUTCH, 'nl-2026', 'departure', 30],
  [DUTCH, 'pilot', 'exact', 40],
  ['de_afrr_setpoint_1s_2025-05-01_am.csv', 'nl-2026', 'departure', 10],
])(
  'on %s under %s with %s drivers the fleet holds what it bids, and bids much',
  async (signal, rulebook, drivers, bidMWh) => {
    const figures = await backtest(signal, 5_000, '--rulebook', rulebook, '--drivers', drivers);
    expect(figures.inBandPct).toBeGreaterThanOrEqual(99);
    expect(figures.passedShare).toBeGreaterThanOrEqual(0.98);
    expect(figures.driversShort).toBe(0);
    expect(figures.bidMWh).toBeGreaterThanOrEqual(bidMWh);
    expect(figures.commands).toBeLessThanOrEqual(8 * 5_000);
    expect(figures.missedWh / figures.neededWh).toBeLessThanOrEqual(0.02);
    expect(figures.sessionsMissing / figures.departed).toBeLessThanOrEqual(0.05);
  },
);

test.each(['standing', 'departure'])(
  '200 sessions a day with %s drivers keep their bids under lab',
  async (drivers) => {
    const { passedShare, bidMWh } = await backtest(DUTCH, 200, '--rulebook', 'lab', '--drivers', drivers);
    expect(passedShare).toBeGreaterThanOrEqual(0.95);
    expect(bidMWh).toBeGreaterThanOrEqual(0.3);
  },
);
