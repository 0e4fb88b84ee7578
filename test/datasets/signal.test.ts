import { describe, expect, it } from 'vitest';
import { readSignal } from '../../src/datasets/index.js';
import { fileOf, fileWith, refusal } from './scratch-file.js';

const powersW = async (path: string, options = {}) => (await readSignal(path, options)).rows.map((row) => row.powerW);

function balanceDelta(unit: string, secondUp: string | null) {
  const Points = [
    { timeInterval_start: '2025-03-03T10:00', power_afrr_in: '12.000', power_afrr_out: '145.000' },
    { timeInterval_start: '2025-03-03T10:01', power_afrr_in: secondUp, power_afrr_out: '100.000' },
  ];
  const TimeSeries = [{ note: 'a { in text', quantity_Measurement_Unit_name: unit, Period: { Points } }];
  return fileWith(JSON.stringify({ Response: { TimeSeries } }, null, 1));
}

describe('readSignal', () => {
  it("reads TenneT's balance delta as up minus down, in Dutch time", async () => {
    expect((await readSignal(balanceDelta('MAW', '101.500'))).rows).toEqual([
      { tMs: Date.parse('2025-03-03T09:00Z'), powerW: -133_000_000 },
      { tMs: Date.parse('2025-03-03T09:01Z'), powerW: 1_500_000 },
    ]);
  });

  it('follows the unit that the JSON declares, and lists a bad record by its line', async () => {
    const { rows, skipped } = await readSignal(balanceDelta('KWT', null));
    expect(rows.map((row) => row.powerW)).toEqual([-133_000]);
    expect(skipped).toEqual([{ line: 14, reason: 'up is missing' }]);
  });

  it('reads the German setpoint, whose time holds a semicolon', async () => {
    const { rows, notes } = await readSignal(
      fileOf('Time,GERMANY_aFRR_SETPOINT_(MW),AGC_delta(MW/MW)', '02.06.2025;00:00:01,-8,0.1'),
    );
    expect(rows).toEqual([{ tMs: Date.parse('2025-06-01T22:00:01Z'), powerW: -8_000_000 }]);
    expect(notes).toEqual([
      "known as the German TSOs' setpoint",
      'time: column "Time", in Europe/Berlin as the publisher writes it (--zone signal=ZONE names another), day first',
      'power: column "GERMANY_aFRR_SETPOINT_(MW)", in MW',
    ]);
  });

  it.each(['2,5', '-2,5'])('joins date and time, and takes a downward %s as downward', async (down) => {
    const path = fileOf('Datum;Tijd;Opregelen (MW);Afregelen (MW)', `27-02-2025;00:01;1;${down}`);
    expect((await readSignal(path)).rows).toEqual([{ tMs: Date.parse('2025-02-26T23:01Z'), powerW: -1_500_000 }]);
  });

  it('prefers named columns to usual names', async () => {
    const path = fileOf('d,h,power MW,A,B', '2025-01-01,10:00,99,5,2');
    const options = { columns: { date: 'd', time: 'h', up: 'a', down: 'B' }, units: { up: 'kW', down: 'kW' } };
    expect(await powersW(path, options)).toEqual([3000]);
  });

  it('sorts, and lists repeated and impossible rows by line', async () => {
    const path = fileOf(
      'time,power_mw',
      '2025-01-01 00:02,2',
      '2025-01-01 00:01,1',
      '2025-01-01 00:01,7',
      '2025-01-01 00:03,-999999',
      '2025-01-01 00:04,4,5',
      'Total,14',
    );
    const { rows, skipped } = await readSignal(path);
    expect(rows.map((row) => row.powerW)).toEqual([1e6, 2e6]);
    expect(skipped).toEqual([
      { line: 4, reason: 'time "2025-01-01 00:01" was already on line 3' },
      { line: 5, reason: 'power "-999999" is beyond 50 GW' },
      { line: 6, reason: 'the header has 2 cells and this row 3' },
      { line: 7, reason: 'time "Total" is not a date and time' },
    ]);
  });

  it('counts every skipped row and lists the first twenty', async () => {
    const { skippedCount, skipped } = await readSignal(
      fileOf('time,MW', '2025-01-01 00:00,1', ...Array(30).fill('x,1')),
    );
    expect(skippedCount).toBe(30);
    expect(skipped.map((row) => row.line)).toEqual(Array.from({ length: 20 }, (_, index) => index + 3));
  });

  it.each([
    ['time,up MW', 'no column for down'],
    ['time,setpoint MW,aFRR MW', 'choose with --column power=HEADER'],
    ['time,power', 'line 2: "1" in column "power" has no unit; use --unit power=UNIT'],
  ])('refuses the header %s', async (header, message) => {
    expect(await refusal(readSignal(fileOf(header, '2025-01-01 00:00,1')))).toContain(message);
  });
});
