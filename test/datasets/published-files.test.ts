import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { beforeEach, describe, expect, it } from 'vitest';
import {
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
