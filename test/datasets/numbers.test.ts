import { describe, expect, it } from 'vitest';
import { readSignal } from '../../src/datasets/index.js';
import { fileOf, refusal } from './scratch-file.js';

const series = (...values: string[]) => fileOf('time;kW', ...values.map((value, i) => `2025-01-01 00:0${i};${value}`));
const powersW = async (path: string, options = {}) => (await readSignal(path, options)).rows.map((row) => row.powerW);

describe('numbers', () => {
  it.each([
    ['1,234.5', 1_234_500],
    ['1.234,5', 1_234_500],
    ['1\u00a0234,5', 1_234_500],
    ["1'234", 1_234_000],
    ['0,125', 125],
    ['1.234E+03', 1_234_000],
    ['−2', -2000],
    ['(2)', -2000],
    ['2-', -2000],
    ['-0', 0],
    ['-1.0005', -1001],
    ['１２', 12_000],
    ['2 MW', 2_000_000],
  ])('reads %s kW as %d W', async (value, powerW) => {
    expect(await powersW(series(value))).toEqual([powerW]);
  });

  it.each(['1.2.3', '12 34', '0x10', 'Infinity', '1e999', 'about 3', '3 kWh', '#REF!', '-2-'])(
    'lists %s',
    async (value) => {
      const { rows, skipped } = await readSignal(series('1', value));
      expect(rows).toHaveLength(1);
      expect(skipped).toEqual([{ line: 3, reason: expect.stringContaining(`"${value}"`) }]);
    },
  );

  it('settles 1.234 by a later row or the option, never by a guess', async () => {
    expect(await powersW(series('1.234', '2,5'))).toEqual([1_234_000, 2500]);
    expect(await powersW(series('1.234', '2.5'))).toEqual([1234, 2500]);
    expect(await powersW(series('1.234'), { decimalMark: '.' })).toEqual([1234]);
    expect(await refusal(readSignal(series('7', '1.234')))).toMatch(/\.csv, line 3: "1\.234" .*--decimal-mark/);
    expect(await refusal(readSignal(series('1.234', '2,5', '2.5')))).toContain('--decimal-mark');
  });

  it('refuses a decimal mark that the file contradicts', async () => {
    expect(await refusal(readSignal(series('2,5'), { decimalMark: '.' }))).toContain('does not fit --decimal-mark');
  });
});
