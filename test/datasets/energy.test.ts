import { describe, expect, it } from 'vitest';
import { readLoad, readSignal } from '../../src/datasets/index.js';
import { fileOf, refusal } from './scratch-file.js';

const at = (minutes: number) => new Date(Date.UTC(2025, 2, 14, 12, minutes)).toISOString();
const quarters = (header: string, ...values: string[]) =>
  fileOf(`time;${header}`, ...values.map((value, i) => `${at(15 * i)};${value}`));
const loadW = async (path, options = {}) =>
  (await readLoad(path, options)).rows.map((row) => [row.consumptionW, row.solarW]);
const usedW = async (path, options = {}) => (await loadW(path, options)).map(([powerW]) => powerW);

describe('energy for each interval', () => {
  it('does not take a gap for a long interval, and follows a change of resolution', async () => {
    const rows = (...minutes: number[]) => fileOf('time,load (kWh)', ...minutes.map((minute) => `${at(minute)},1`));
    expect(await usedW(rows(0, 15, 120, 135, 300))).toEqual([4000, 4000, 4000, 4000, 4000]);
    expect(await usedW(rows(0, 15, 30, 90, 150, 210, 270))).toEqual([4000, 4000, 1000, 1000, 1000, 1000, 1000]);
    expect(await refusal(readLoad(rows(0)))).toContain('how long its interval is');
  });

  it('keeps parts of a Wh, takes the unit from a flag, and can date a row at its end', async () => {
    const path = fileOf('time,consumption', `${at(1)},0.5`, `${at(2)},0.25`);
    expect(await refusal(readLoad(path))).toMatch(/--unit consumption=UNIT with one of .*kWh/);
    const { rows } = await readLoad(path, { units: { consumption: 'Wh' }, timeMarks: 'end' });
    expect(rows.map(({ tMs, consumptionW }) => [tMs, consumptionW])).toEqual([
      [Date.parse(at(0)), 30],
      [Date.parse(at(1)), 15],
    ]);
  });

  it('adds tariffs up, found or named, and prefers a total', async () => {
    expect(
      await loadW(quarters('Verbruik dal (kWh);Verbruik piek (kWh);Teruglevering (kWh)', '0,1;;0', '0,05;0,2;0,5')),
    ).toEqual([
      [400, 0],
      [1000, 2000],
    ]);
    expect(await usedW(quarters('Import T1 kWh;Import T2 kWh;Import kWh', '1;2;3', '0,5;0,5;1'))).toEqual([
      12_000, 4000,
    ]);
    for (const consumption of [['P (kW)', 'Q (kW)'], 'P (kW)+Q (kW)'])
      expect(await usedW(quarters('P (kW);Q (kW)', '1;2'), { columns: { consumption } })).toEqual([3000]);
  });

  it("leaves the grid's side right, whichever of offtake, feed-in and solar a file has", async () => {
    expect(await loadW(quarters('Import (kW);Export (kW);PV (kW)', '0;2;3'))).toEqual([[1000, 3000]]);
    expect(await loadW(quarters('Import (kW);PV (kW)', '1;3'))).toEqual([[1000, 0]]);
    expect(await loadW(quarters('Load (kW);Export (kW);PV (kW)', '1;2;3'))).toEqual([[1000, 3000]]);
    const solarOnly = quarters('PV (kW)', '3');
    expect(await refusal(readLoad(solarOnly))).toMatch(/use --column consumption=$/);
    expect(await loadW(solarOnly, { columns: { consumption: '' } })).toEqual([[0, 3000]]);
  });

  it('reads a row for each direction, through the hour that comes twice', async () => {
    const times = ['01:00', '02:00', '02:00', '03:00'].map((time) => `26.10.2025 ${time}`);
    const lines = ['up', 'down'].flatMap((way, w) => times.map((time, i) => `${time};${way};${w ? 1 : 10 * i};MWh`));
    const { rows } = await readSignal(fileOf('time;direction;volume;unit', ...lines));
    expect(rows.map(({ powerW }) => powerW / 1e6)).toEqual([-1, 9, 19, 29]);
  });
});

describe('running meter readings', () => {
  it('gives a row fewer, each dated at its start, also newest first and with a register that stands still', async () => {
    const lines = [`${at(0)};8800,00;100,0;55,5`, `${at(15)};8800,25;100,0;55,5`, `${at(45)};8800,25;100,5;55,5`];
    for (const order of [lines, lines.toReversed()]) {
      const { rows, notes } = await readLoad(fileOf('time;1.8.1 (kWh);1.8.2 (kWh);2.8.0 (kWh)', ...order));
      expect(rows).toMatchObject([
        { tMs: Date.parse(at(0)), consumptionW: 1000, solarW: 0 },
        { tMs: Date.parse(at(15)), consumptionW: 1000, solarW: 0 },
      ]);
      expect(notes.join()).toContain('running meter readings');
    }
  });

  it('knows them by their size, their header or a long rise, and by the flag', async () => {
    expect(await usedW(quarters('Verbruik (kWh)', '2200,00', '2200,25'))).toEqual([1000]);
    expect(await usedW(quarters('Meterstand (kWh)', '0', '0,25', '0,75'))).toEqual([1000, 2000]);
    const counter = Array.from({ length: 30 }, (_, i) => `${i},5`);
    expect(await usedW(quarters('Energy (kWh)', ...counter))).toEqual(Array(29).fill(4000));
    const rising = quarters('Verbruik (kWh)', '0,25', '0,26', '0,27');
    expect(await usedW(rising)).toEqual([1000, 1040, 1080]);
    expect(await usedW(rising, { energyAs: 'readings' })).toEqual([40, 40]);
  });

  it.each([
    ['a reading that is lost', ['500', '501', '0', '503', '504'], [4000, 4000, 4000]],
    ['a meter that is replaced', ['500', '501', '502', '0', '2'], [4000, 4000, 8000]],
  ])('lists %s, and makes no spike of it', async (_, readings, powersW) => {
    const path = quarters('Zählerstand (kWh)', ...readings);
    expect(await usedW(path)).toEqual(powersW);
    expect((await readLoad(path)).skipped).toEqual([
      { line: expect.any(Number), reason: expect.stringContaining('below the reading before') },
    ]);
  });
});
