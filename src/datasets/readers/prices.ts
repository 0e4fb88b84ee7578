import type { Cells } from '../table/cells.js';
import type { NumberColumn } from '../table/number-column.js';
import { OpenQuestion } from '../table/table.js';
import type { Reader } from './reader.js';
import { seriesLayout, Timeline } from './series.js';
import { DIRECTION_HEADERS } from './signal.js';

export interface PriceRow {
  startMs: number;
  /** Null when the ISP has no price in that direction. */
  upCentsPerMWh: number | null;
  downCentsPerMWh: number | null;
}

const ISP_MS = 15 * 60_000;
const MAX_PRICE_EUR_PER_MWH = 100_000;

const LAYOUT = seriesLayout('start', 'startDate', {
  content: 'balancing prices',
  fields: [
    {
      name: 'upPrice',
      kind: 'price',
      headers: [
        `up price, price up, upward price, upward dispatch, dispatch up, price dispatch up, prijs opregelen,
         opregelprijs, Preis positiv, Preis pos, Arbeitspreis positiv, Arbeitspreis pos`,
        'up, upward, opregelen, positiv',
        'short',
        'activation price pos, activation price up, afrr price up, afrr up price, up regulating price, marginal price up',
        'price shortage, shortage price, neg imbalance price, negative imbalance price',
      ],
    },
    {
      name: 'downPrice',
      kind: 'price',
      headers: [
        `down price, price down, downward price, downward dispatch, dispatch down, price dispatch down, prijs afregelen,
         afregelprijs, Preis negativ, Preis neg, Arbeitspreis negativ, Arbeitspreis neg`,
        'down, downward, afregelen, negativ',
        'long',
        'activation price neg, activation price down, afrr price down, afrr down price, down regulating price, marginal price down',
        'price surplus, surplus price, pos imbalance price, positive imbalance price',
      ],
    },
  ],
  needs: [[['upPrice', 'downPrice']]],
  long: {
    key: { name: 'priceDirection', kind: 'text', headers: DIRECTION_HEADERS },
    value: { name: 'price', kind: 'price', headers: ['activation price, imbalance price, price, prijs, Preis,'] },
  },
});

export const PRICES: Reader<PriceRow> = { layout: LAYOUT, toRows: toPrices };

function toPrices(cells: Cells): PriceRow[] {
  const timeline = new Timeline(cells, cells.times('start'));
  const [up, down] = [cells.numbers('upPrice'), cells.numbers('downPrice')];
  const { timesMs, times } = timeline;
  const shareApart = (isStep: (stepMs: number) => boolean): number =>
    timesMs.filter((tMs, i) => i > 0 && isStep(tMs - (timesMs[i - 1] ?? 0))).length / Math.max(2, timesMs.length - 1);
  if (shareApart((stepMs) => stepMs > 0 && stepMs < ISP_MS) > 0.5)
    throw new OpenQuestion(
      'step',
      cells.lineOf(0),
      'its rows are less than a quarter of an hour apart, so they are not the prices of ISPs',
    );
  if (shareApart((stepMs) => stepMs === 4 * ISP_MS) > 0.5)
    cells.remark(() => 'its rows are an hour apart, so only the first ISP of each hour has a price');
  return timeline.mapIntervals((row, startMs) => {
    if (startMs % ISP_MS !== 0) throw times.impossible(row, 'is not on a quarter of an hour');
    return { startMs, upCentsPerMWh: plausibleCents(up, row), downCentsPerMWh: plausibleCents(down, row) };
  });
}

export function plausibleCents(column: NumberColumn, row: number): number | null {
  const centsPerMWh = column.optional(row);
  if (Math.abs(centsPerMWh ?? 0) > MAX_PRICE_EUR_PER_MWH * 100) {
    throw column.impossible(row, `is beyond ${MAX_PRICE_EUR_PER_MWH} EUR/MWh`);
  }
  return centsPerMWh;
}
