import { expect, test } from 'vitest';
import { backtest, RULEBOOKS } from '../../dist/src/library/index.js';

const [HOUR, DAY_MS] = [3_600_000, Date.UTC(2026, 0, 15)];

test('a backtest sells the blocks within its span, covers them, and shows that income apart', async () => {
  const { figures } = await backtest({
    rulebook: { ...RULEBOOKS['de-2021'], minBidW: 50_000, bidStepW: 50_000 },
    zone: 'UTC',
    sessionsPerDay: 500,
    drivers: 'departure',
    signal: Array.from({ length: 120 }, (_, minute) => ({ tMs: DAY_MS + 20 * HOUR + minute * 60_000, powerW: -1e8 })),
    capacityBlockH: 2,
    capacityPrices: [{ tMs: DAY_MS - 24 * HOUR, untilMs: DAY_MS, upCentsPerMWh: null, downCentsPerMWh: 4_000 }],
  });
  const { capacity, capacityCents, capacityRewardCents } = figures;
  expect(capacity).toMatchObject({ blocksAwarded: 1, awardedIsps: 8, coveredIsps: 8 });
  expect(capacityCents).toBe(Math.round(capacity.awardedMWh * 4_000));
  expect(capacityRewardCents).toBe(-capacityCents / 2);
  expect(figures.driversShort).toBe(0);
});
