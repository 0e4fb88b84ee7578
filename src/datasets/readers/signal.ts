import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';
import type { NumberColumn } from '../table/number-column.js';
import type { Reader } from './reader.js';
import { readSeries, SERIES_DATE_HEADERS, SERIES_TIME_HEADERS } from './series.js';

export interface SignalRow {
  tMs: number;
  /** Upward is positive. */
  powerW: number;
}

/** Far above any country's aFRR: a larger value is a wrong unit or a mark for "no data". */
const MAX_POWER_W = 50e9;

const LAYOUT: Layout = {
  content: 'aFRR activation',
  fields: [
    { name: 'time', kind: 'time', headers: SERIES_TIME_HEADERS },
    { name: 'date', kind: 'time', headers: SERIES_DATE_HEADERS },
    {
      name: 'power',
      kind: 'power',
      headers: [
        `setpoint, afrr, afrr setpoint, Germany aFRR setpoint, afrr power, afrr activation, activation, signal,
         regelvermogen, Sollwert, aFRR Sollwert, SRL, SRL Soll, Regelleistung`,
        'power, net, net power, value, vermogen, waarde, Leistung, Wert,',
      ],
    },
    {
      name: 'up',
      kind: 'power',
      headers: [
        'power_afrr_in, afrr in, afrr up, afrr pos, SRL pos',
        'up, upward, up power, power up, opregelen, op, pos, positive, positiv',
      ],
    },
    {
      name: 'down',
      kind: 'power',
      headers: [
        'power_afrr_out, afrr out, afrr down, afrr neg, SRL neg',
        'down, downward, down power, power down, afregelen, af, neg, negative, negativ',
      ],
    },
  ],
  needs: [
    ['time', 'power'],
    ['time', 'up', 'down'],
    ['date', 'power'],
    ['date', 'up', 'down'],
  ],
  publications: [{ headers: ['power_afrr_in', 'power_afrr_out'], units: { up: 'MW', down: 'MW' } }],
};

export const SIGNAL: Reader<SignalRow> = { layout: LAYOUT, toRows: toSignal };

function toSignal(cells: Cells): SignalRow[] {
  const times = cells.times('time', 'date');
  const powerAt = cells.has('power') ? signedPower(cells) : upMinusDown(cells);
  return readSeries(cells, times, (row, tMs) => ({ tMs, powerW: powerAt(row) }));
}

function signedPower(cells: Cells): (row: number) => number {
  const power = cells.numbers('power');
  return (row: number): number => plausibleW(power, row);
}

function upMinusDown(cells: Cells): (row: number) => number {
  const [up, down] = [cells.numbers('up'), cells.numbers('down')];
  // Publishers write the downward column either as sizes or as negative numbers.
  const downSign = down.isMostlyNegative() ? -1 : 1;
  return (row: number): number => {
    const [upW, downW] = [plausibleW(up, row), plausibleW(down, row) * downSign];
    if (upW < 0) throw up.impossible(row, 'is negative');
    if (downW < 0) throw down.impossible(row, 'differs in sign from the rest of its column');
    return upW - downW;
  };
}

function plausibleW(column: NumberColumn, row: number): number {
  const powerW = column.required(row);
  if (Math.abs(powerW) > MAX_POWER_W) throw column.impossible(row, `is beyond ${MAX_POWER_W / 1e9} GW`);
  return powerW;
}
