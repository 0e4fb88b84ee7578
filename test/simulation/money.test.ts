import { expect, test } from 'vitest';
import { MEASURED_LOSSES } from '../../src/chargepoint/car.js';
import { Outlet } from '../../src/chargepoint/outlet.js';
import { EnergyBook } from '../../src/simulation/backtest/energy-book.js';
import { moneyOf } from '../../src/simulation/backtest/figures/money.js';
import { HOUR, START_MS, visit } from '../helpers/rig.js';

test('net is the settlement and the fee, plus the energy that the TSO supplied, less that bought back, losses, rewards and wear', () => {
  const priceAt = (tMs) => [8_000, 12_000][tMs];
  const isps = [
    { startMs: 0, settledUpWh: 0, settledDownWh: 1e6, amountCents: -3_000 },
    { startMs: 1, settledUpWh: 5e5, settledDownWh: 0, amountCents: 10_000 },
    { startMs: 1, settledUpWh: 0, settledDownWh: 9e6, amountCents: null },
  ];
  const energy = [
    { startMs: 0, movedWh: 1e6, slowLossWh: 1e5, dischargedWh: 0 },
    { startMs: 1, movedWh: -1e6, slowLossWh: 0, dischargedWh: 1e5 },
  ];
  const capacity = [{ amountCents: 300, operatorCents: -100 }];
  // 80 EUR avoided, 60 bought back, and 40 gained by charging a MWh in the cheaper quarter.
  expect(moneyOf({ isps, energy, capacity, rewardCents: 5_000, wearCentsPerMWh: 8_000 }, priceAt)).toEqual({
    amountCents: 7_000,
    capacityCents: 300,
    capacityRewardCents: -100,
    energyCents: 6_000,
    lossCents: -800,
    rewardCents: -5_000,
    wearCents: -800,
    netCents: 6_600,
  });
});

test('energy that drivers do not get is no saving', () => {
  const energy = [{ startMs: 0, movedWh: -5e6, slowLossWh: 0, dischargedWh: 0 }];
  expect(moneyOf({ isps: [], energy, rewardCents: 0, wearCentsPerMWh: 0 }, () => 10_000).netCents).toBe(0);
});

test('a slow charge is behind its twin at first, and in the end has cost only its extra losses', () => {
  const onboard = { ...visit().car.onboard, losses: MEASURED_LOSSES.zoeR110 };
  const [outlet, book] = [new Outlet({ voltageV: 230, reactionMs: 0 }), new EnergyBook()];
  outlet.plug(visit({ energyWh: 8_800, car: { onboard } }), START_MS);
  book.open(outlet);
  outlet.setLimit(6, START_MS + 9 * HOUR, START_MS);
  const [first, rest] = [book.take(START_MS + HOUR), book.take(START_MS + 9 * HOUR)];
  expect(first.movedWh).toBeCloseTo(3_097 / 0.88 - 10_000, -1);
  expect(first.movedWh + rest.movedWh).toBeCloseTo(0);
  expect(first.slowLossWh + rest.slowLossWh).toBeCloseTo(outlet.lifetimeWh - 10_000);
});
