import type { Cells } from '../table/cells.js';
import { Flow, remarkOnIntervals } from './flow.js';
import type { Reader } from './reader.js';
import { seriesLayout, Timeline } from './series.js';

export interface SignalRow {
  tMs: number;
  /** Upward is positive. */
  powerW: number;
}

export const DIRECTION_HEADERS = ['direction, flow direction, richting, Richtung'];

const LAYOUT = seriesLayout('time', 'date', {
  content: 'aFRR activation',
  fields: [
    {
      name: 'power',
      kind: 'flow',
      headers: [
        `setpoint, afrr, afrr setpoint, Germany aFRR setpoint, afrr power, afrr activation, activation, signal,
         regelvermogen, Sollwert, aFRR Sollwert, SRL, SRL Soll, Regelleistung`,
        'power, net, net power, value, vermogen, waarde, Leistung, Wert,',
        'Deutschland',
      ],
    },
    {
      name: 'up',
      kind: 'flow',
      headers: [
        'power_afrr_in, afrr in, afrr up, afrr pos, SRL pos',
        'up, upward, up power, power up, opregelen, op, pos, positive, positiv',
        `afrr upward, afrr up activated, afrr activated up, activated up, volume activated pos, activated volume pos,
         Abgerufene Menge pos, Abrufmenge pos, Deutschland positiv`,
      ],
    },
    {
      name: 'down',
      kind: 'flow',
      headers: [
        'power_afrr_out, afrr out, afrr down, afrr neg, SRL neg',
        'down, downward, down power, power down, afregelen, af, neg, negative, negativ',
        `afrr downward, afrr down activated, afrr activated down, activated down, volume activated neg,
         activated volume neg, Abgerufene Menge neg, Abrufmenge neg, Deutschland negativ`,
      ],
    },
  ],
  needs: [[['power'], ['up', 'down']]],
  long: {
    key: { name: 'direction', kind: 'text', headers: DIRECTION_HEADERS },
    value: {
      name: 'volume',
      kind: 'flow',
      headers: ['activated volume, activated, volume, power, value, vermogen, Leistung, Wert,'],
    },
  },
});

export const SIGNAL: Reader<SignalRow> = { layout: LAYOUT, toRows: toSignal };

function toSignal(cells: Cells): SignalRow[] {
  const timeline = new Timeline(cells, cells.times('time'));
  const up = new Flow(cells, cells.has('power') ? 'power' : 'up');
  const down = cells.has('power') ? undefined : new Flow(cells, 'down');
  remarkOnIntervals(cells, down ? [up, down] : [up]);
  // Publishers write the downward column either as sizes or as negative numbers.
  const downSign = down?.columns[0]?.isMostlyNegative() ? -1 : 1;
  return timeline.mapIntervals((row, tMs, index) => {
    const upW = up.powerW(timeline, index);
    if (down === undefined) return { tMs, powerW: upW };
    const downW = down.powerW(timeline, index) * downSign;
    if (upW < 0) throw up.impossible(row, 'is negative');
    if (downW < 0) throw down.impossible(row, 'differs in sign from the rest of its column');
    return { tMs, powerW: upW - downW };
  });
}
