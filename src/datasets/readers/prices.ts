import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';
import type { NumberColumn } from '../table/number-column.js';
import type { Reader } from './reader.js';
import { readSeries, SERIES_DATE_HEADERS, SERIES_TIME_HEADERS } from './series.js';

export interface PriceRow {
  startMs: number;
  /** Null when the ISP has no price in that direction. */
  upCentsPerMWh: number | null;
  downCentsPerMWh: number | null;
}

const ISP_MS = 15 * 60_000;
const MAX_PRICE_EUR_PER_MWH = 100_000;
const EUR_PER_MWH = { upPrice: 'EUR/MWh', downPrice: 'EUR/MWh' };

const LAYOUT: Layout = {
  content: 'balancing prices',
  fields: [
    { name: 'start', kind: 'time', headers: SERIES_TIME_HEADERS },
    { name: 'startDate', kind: 'time', headers: SERIES_DATE_HEADERS },
    {
      name: 'upPrice',
      kind: 'price',
      headers: [
        `up price, price up, upward price, upward dispatch, dispatch up, price dispatch up, prijs opregelen,
         opregelprijs, Preis positiv, Preis pos, Arbeitspreis positiv, Arbeitspreis pos`,
        'up, upward, opregelen, positiv',
        'short',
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
      ],
    },
  ],
  needs: [
    ['start', 'upPrice', 'downPrice'],
    ['startDate', 'upPrice', 'downPrice'],
  ],
  publications: [
    { headers: ['prijs_opregelen', 'prijs_afregelen'], units: EUR_PER_MWH },
    { headers: ['Short', 'Long'], units: EUR_PER_MWH },
    {
      headers: ['PTU', 'TAKE_FROM_SYSTEM', 'UPWARD_DISPATCH', 'DOWNWARD_DISPATCH'],
      omissible: ['UPWARD_DISPATCH', 'DOWNWARD_DISPATCH'],
      units: EUR_PER_MWH,
    },
  ],
};

export const PRICES: Reader<PriceRow> = { layout: LAYOUT, toRows: toPrices };

function toPrices(cells: Cells): PriceRow[] {
  const starts = cells.times('start', 'startDate');
  const [up, down] = [cells.numbers('upPrice'), cells.numbers('downPrice')];
  return readSeries(cells, starts, (row, startMs) => {
    if (startMs % ISP_MS !== 0) throw starts.impossible(row, 'is not on a quarter of an hour');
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
