import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { beforeEach, describe, expect, it } from 'vitest';
import {
  readCapacityPrices,
  readEnergyPrices,
  readLoad,
  readPrices,
  readSessions,
  readSignal,
  readUserPower,
} from '../../src/datasets/index.js';

const FOLDER = fileURLToPath(new URL('../../../shared/data/', import.meta.url));

function expectRegular(timesMs: number[], first: string, stepMs: number, count: number) {
  expect(timesMs).toEqual(Array.from({ length: count }, (_, index) => Date.parse(first) + index * stepMs));
}

describe('published files, without options', () => {
  beforeEach((context) => context.skip(!existsSync(FOLDER), 'the published files are not in ../shared/data'));

  it.each([
    ['nl_balance_delta_1min_2025-02-27.json', '2025-02-26T23:00Z', 60_000, 1440],
    ['de_afrr_setpoint_1s_2025-05-01_am.csv', '2025-04-30T22:00Z', 1000, 43_200],
  ])('%s is a series without gaps', async (name, first, stepMs, count) => {
    const timesMs = (await readSignal(FOLDER + name)).rows.map((row) => row.tMs);
    expectRegular(timesMs, first, stepMs, count);
  });

  it.each([
    ['nl_settlement_2022-03-19.xml', '2022-03-18T23:00Z', 96],
    ['nl_settlement_2025-02-27.csv', '2025-02-26T23:00Z', 100],
    ['nl_settlement_2025-10-26_dst.csv', '2025-10-25T22:00Z', 100],
    ['nl_imbalance_prices_2024.csv', '2023-12-31T23:00Z', 35_136],
  ])('%s has every ISP', async (name, first, count) => {
    const startsMs = (await readPrices(FOLDER + name)).rows.map((row) => row.startMs);
    expectRegular(startsMs, first, 900_000, count);
  });

  it.each([
    ['se_afrr_capacity_2021.csv', '2020-12-31T23:00Z', 3_600_000, 8784, 45.13, 43.05],
    ['nl_afrr_capacity_2025-06-16.xml', '2025-06-15T22:00Z', 900_000, 96, 10.41, 1.29],
  ])('%s has no gaps, and the known mean prices', async (name, first, stepMs, count, up, down) => {
    const { rows } = await readCapacityPrices(FOLDER + name);
    expectRegular(
      rows.map(({ untilMs }) => untilMs - stepMs),
      first,
      stepMs,
      count,
    );
    // The Swedish file runs a day into the next year.
    const year = rows.slice(0, 8760);
    const meanEur = (cents: number[]) => cents.reduce((sum, one) => sum + one) / cents.length / 100;
    expect(meanEur(year.flatMap((row) => row.upCentsPerMWh ?? []))).toBeCloseTo(up, 2);
    expect(meanEur(year.flatMap((row) => row.downCentsPerMWh ?? []))).toBeCloseTo(down, 2);
  });

  it('gives the same prices from the local times of the 100-ISP day as from its UTC times', async () => {
    const path = `${FOLDER}nl_settlement_2025-10-26_dst.csv`;
    expect((await readPrices(path, { columns: { start: 'begin_lokaal' } })).rows).toEqual(
      (await readPrices(path)).rows,
    );
  });

  it.each([
    ['ev_no_residential_sessions.csv', readSessions, 16_934, 11],
    ['ev_nl_laadpaaldata_2018.csv', readSessions, 10_181, 7],
    ['ev_no_residential_user_power.csv', readUserPower, 267, 0],
    ['home_ausgrid_load_pv_2011-2012.csv', readLoad, 17_564, 4],
    ['nl_imbalance_prices_2024.csv', readEnergyPrices, 35_136, 0],
  ])('%s has each row read or counted', async (name, read, rowCount, skippedCount) => {
    const dataset = await read(FOLDER + name);
    expect([dataset.rows.length, dataset.skippedCount]).toEqual([rowCount, skippedCount]);
  });
});
