import { DateTime } from 'luxon';
import { InputError } from '../../runtime/errors.js';
import { KILO, type Registers, totalOrSum, wholeRegisters } from './registers.js';

/** Medium 1 is electricity. Gas, water, heat and sub-meters come over M-Bus as `0-n:24...`. */
const ELECTRICITY_LINE = /^1-([01]):(\d+\.\d+\.\d+)(?:[*.]255)?(\(.*)$/gm;
const QUANTITY = /^\(([+-]?\d+(?:\.\d+)?)\*([a-z]+)\)/i;
const STAMP_LINE = /^0-0:1\.0\.0(?:[*.]255)?\((\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)([SW]?)\)/m;
const TARIFFS = [1, 2, 3, 4, 5, 6, 7, 8] as const;

/** The flag tells apart the hour that comes twice in autumn. */
const ZONE_BY_FLAG: Readonly<Record<string, string>> = { S: 'UTC+2', W: 'UTC+1', '': 'Europe/Amsterdam' };

/** The bracketed values by OBIS code. Most meters use channel 0; some have only channel 1. */
function electricityValues(text: string): Map<string, string> {
  const lines = [...text.matchAll(ELECTRICITY_LINE)];
  const channel = lines.find((line) => line[1] === '0' && line[2]?.startsWith('1.8.')) ? '0' : '1';
  return new Map(lines.filter((line) => line[1] === channel).map(([, , code = '', value = '']) => [code, value]));
}

/** Throws InputError, naming the cause. */
export function registersOf(text: string): Registers {
  const values = electricityValues(text);
  const read = (code: string, unit: 'Wh' | 'W'): number | undefined => {
    const value = values.get(code);
    if (value === undefined) return undefined;
    const [, digits, givenUnit = ''] = QUANTITY.exec(value) ?? [];
    if (givenUnit.toLowerCase() === unit.toLowerCase()) return Number(digits);
    if (givenUnit.toLowerCase() === `k${unit.toLowerCase()}`) return Number(digits) * KILO;
    throw new InputError(`${code} is not a number in k${unit} or ${unit}`);
  };
  const energyWh = (register: string): number | undefined =>
    totalOrSum(
      read(`${register}.0`, 'Wh'),
      TARIFFS.map((tariff) => read(`${register}.${tariff}`, 'Wh')),
    );

  const importWh = energyWh('1.8');
  if (importWh === undefined) throw new InputError('it has no register of imported electricity (1.8.0 or 1.8.1)');
  const drawnW = read('1.7.0', 'W');
  const powerW = drawnW === undefined ? (read('16.7.0', 'W') ?? null) : drawnW - (read('2.7.0', 'W') ?? 0);
  return wholeRegisters({ importWh, exportWh: energyWh('2.8') ?? 0, powerW });
}

/** The telegram's own time, read as Central European; null if it has no valid one. */
export function stampMsOf(text: string): number | null {
  const match = STAMP_LINE.exec(text);
  if (match === null) return null;
  const [year = 0, month, day, hour, minute, second] = match.slice(1, 7).map(Number);
  const zone = ZONE_BY_FLAG[match[7] ?? ''];
  const stamp = DateTime.fromObject({ year: 2000 + year, month, day, hour, minute, second }, { zone });
  return stamp.isValid ? stamp.toMillis() : null;
}
