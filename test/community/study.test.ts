import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DEFAULT_TERMS } from '../../chaincode/community/rules/terms.js';
import { NO_BATTERY } from '../../src/community/home/battery.js';
import { nightlyStays } from '../../src/community/simulation/model-cars.js';
import { neighbourhoodOf, zoneOf } from '../../src/community/simulation/neighbourhood.js';
import { runStudy } from '../../src/community/simulation/run.js';
import { readHomes } from '../../src/datasets/index.js';
import { wallClockIn } from '../../src/datasets/time-series.js';
import { quiet, ROOT, tempDir } from '../helpers/basics.js';
import { afrr } from '../helpers/cli.js';
import { PRICES } from '../helpers/community.js';

const HOMES = join(ROOT, '../shared/data/homes_us_17_2016-09.csv');
const [QUARTER, HOUR] = [900_000, 3_600_000];
const sum = (items, part) => items.reduce((total, item) => total + part(item), 0);

function run(rows, mechanism, { batteryWh = 0, ...more } = {}) {
  const battery = batteryWh ? { capacityWh: batteryWh, powerW: 1e6, efficiency: 1 } : NO_BATTERY;
  const study = {
    neighbourhood: neighbourhoodOf(rows, QUARTER),
    battery,
    stays: [],
    foresight: 'perfect',
    terms: DEFAULT_TERMS,
    prices: PRICES,
    seed: 1,
  };
  return runStudy({ ...study, ...more }, mechanism, quiet);
}

if (!existsSync(HOMES)) console.warn(`SKIPPED: the reference figures of the community, since ${HOMES} is absent.`);

describe.skipIf(!existsSync(HOMES))('on 17 real homes, lossless and with perfect foresight', async () => {
  const rows = existsSync(HOMES) ? (await readHomes(HOMES)).rows : [];
  const numberOf = ({ home }) => Number(home.slice(-2));

  test('match trades 702.7 kWh without batteries', async () => {
    const { tradedWh, importWh, balanceCents } = await run(rows, 'match');
    expect(Math.abs(tradedWh / 702_697 - 1)).toBeLessThan(0.001);
    expect(Math.abs(importWh / 3_317_858 - 1)).toBeLessThan(0.001);
    expect(balanceCents).toBe(0);
  });

  test('bazaar imports at most 2,550 kWh with 6.4 kWh each, and no less than one battery for all would', async () => {
    const { importWh, roundsClearedByMatch } = await run(rows, 'bazaar', { batteryWh: 6_400 });
    expect(importWh).toBeLessThanOrEqual(2_550_000);
    expect(importWh).toBeGreaterThan(2_317_000);
    expect(roundsClearedByMatch).toBeLessThan(14);
  });

  test('and at most a quarter of what the homes do alone, with 19 kWh each and solar on every other', async () => {
    const solarW = (row) => (numberOf(row) % 2 === 1 ? row.solarW : 0);
    const scale = sum(rows, (row) => row.consumptionW) / sum(rows, solarW);
    const scaled = rows.map((row) => ({ ...row, solarW: scale * solarW(row) }));
    const [alone, shared] = [
      await run(scaled, 'none', { batteryWh: 19_000 }),
      await run(scaled, 'bazaar', { batteryWh: 19_000 }),
    ];
    expect(Math.abs(alone.importWh / 3_259_000 - 1)).toBeLessThan(0.001);
    expect(shared.importWh).toBeLessThanOrEqual(alone.importWh / 4);
  });

  // A day from noon, as the case has it. The homes are scaled over that day.
  test.each([0, 5])(
    '100 cars on 250 kVA keep within it, and cut the steps by a quarter, on night %i',
    async (night) => {
      const fromMs = rows[0].tMs + (12 + 24 * night) * HOUR;
      const day = rows.filter(({ tMs }) => tMs >= fromMs && tMs < fromMs + 24 * HOUR);
      const cloned = day.flatMap((row) =>
        Array.from({ length: numberOf(row) <= 15 ? 6 : 5 }, (_, copy) => ({
          ...row,
          home: `${row.home}/${copy}`,
          solarW: 0,
        })),
      );
      const scale = (24 * 110_000) / sum(cloned, (row) => row.consumptionW);
      const homes = cloned.map((row) => ({ ...row, consumptionW: scale * row.consumptionW }));
      const stays = nightlyStays(100, fromMs, fromMs + 24 * HOUR, wallClockIn(zoneOf(rows, 'UTC')), 1);
      const options = { stays, terms: { ...DEFAULT_TERMS, importLimitW: 250_000 } };
      const atOnce = await run(homes, 'none', options);
      expect([atOnce.members.length, stays.length, atOnce.peakW > 250_000]).toEqual([101, 100, true]);
      for (const mechanism of ['book', 'benefit']) {
        const outcome = await run(homes, mechanism, options);
        expect(outcome).toMatchObject({
          driversShort: 0,
          roundsOverLimit: 0,
          importWh: atOnce.importWh,
          roundsClearedByMatch: 0,
        });
        expect(outcome.peakW).toBeLessThanOrEqual(250_000);
        expect(outcome.stepsW).toBeLessThanOrEqual(0.75 * atOnce.stepsW);
      }
      // The homes' first round has no orders at all, and that excess must not hold the cars back all night.
      const forecast = await run(homes, 'book', { ...options, foresight: 'history' });
      expect([forecast.driversShort, forecast.peakW < 0.6 * atOnce.peakW]).toEqual([0, true]);
    },
  );
});

describe('afrr community simulate', () => {
  const hours = Array.from({ length: 4 }, (_, hour) => `2026-06-01T1${hour}:00+02:00`);
  const fileOf = (...lines) => {
    const path = join(tempDir(), 'homes.csv');
    writeFileSync(path, lines.join('\n'));
    return path;
  };
  const twoHomes = () => fileOf('time,<b>Ann</b> kWh,Bob kWh', ...hours.map((time) => `${time},-2,1.2`));
  const simulate = (...flags) => afrr('community', 'simulate', '--report', join(tempDir(), 'report.html'), ...flags);

  test('gives the figures that follow from a file, and keeps its names as text in the report', async () => {
    const result = (await simulate('--homes', twoHomes(), '--foresight', 'perfect', '--json')).json();
    expect(result).toMatchObject({
      importWh: 0,
      exportWh: 3_200,
      tradedWh: 4_800,
      peakW: 0,
      peakExportW: 800,
      balanceCents: 0,
      savedCents: 106,
    });
    const report = readFileSync(result.report, 'utf8');
    expect([report.includes('&lt;b&gt;Ann'), report.includes('<b>Ann')]).toEqual([true, false]);
  });

  test('forecasts from the past by default, so the first round has nothing to go by', async () => {
    expect((await simulate('--homes', twoHomes(), '--json')).json()).toMatchObject({ tradedWh: 4_500, importWh: 300 });
  });

  test('with no file it invents homes, says so, and compares every mechanism with none', async () => {
    const { compared, remarks } = (
      await simulate('--compare', '--vehicles', '5', '--battery-kwh', '4', '--round-minutes', '60', '--json')
    ).json();
    expect(remarks[0]).toMatch(/invented/);
    expect(
      compared.map(({ mechanism, savedCents, balanceCents, driversShort }) => [
        mechanism,
        savedCents > 0,
        balanceCents,
        driversShort,
      ]),
    ).toEqual(
      ['none', 'match', 'book', 'benefit', 'bazaar'].map((mechanism) => [mechanism, mechanism !== 'none', 0, 0]),
    );
  });

  test.each([
    [['--export-price', '0.5'], /export price.* is above the import price/],
    [['--round-minutes', '7'], /whole number of rounds/],
    [['--vehicles', '3'], /no whole night/],
  ])('refuses %j', async (flags, cause) => {
    expect(await simulate('--homes', twoHomes(), ...flags)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(cause),
    });
  });

  test('does not write its report over its input', async () => {
    const path = twoHomes();
    expect(await simulate('--homes', path, '--report', path)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/one of the input files/),
    });
  });
});
