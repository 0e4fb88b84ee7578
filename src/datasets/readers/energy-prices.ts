import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';
import { plausibleCents } from './prices.js';
import type { Reader } from './reader.js';
import { readSeries, SERIES_DATE_HEADERS, SERIES_TIME_HEADERS } from './series.js';

/** What energy costs from `tMs` on. */
export interface EnergyPriceRow {
  tMs: number;
  centsPerMWh: number;
}

const LAYOUT: Layout = {
  content: 'energy prices',
  fields: [
    { name: 'priceTime', kind: 'time', headers: SERIES_TIME_HEADERS },
    { name: 'priceDate', kind: 'time', headers: SERIES_DATE_HEADERS },
    {
      name: 'energyPrice',
      kind: 'price',
      headers: [
        'da price, day ahead price, day ahead, spot price, energy price, stroomprijs, Strompreis',
        'price, prijs, Preis, tariff, tarief',
      ],
    },
  ],
  needs: [
    ['priceTime', 'energyPrice'],
    ['priceDate', 'energyPrice'],
  ],
  publications: [{ headers: ['Short', 'Long', 'DA_price'], units: { energyPrice: 'EUR/MWh' } }],
};

export const ENERGY_PRICES: Reader<EnergyPriceRow> = { layout: LAYOUT, toRows: toEnergyPrices };

function toEnergyPrices(cells: Cells): EnergyPriceRow[] {
  const [times, prices] = [cells.times('priceTime', 'priceDate'), cells.numbers('energyPrice')];
  return readSeries(cells, times, (row, tMs) => ({
    tMs,
    centsPerMWh: plausibleCents(prices, row) ?? prices.required(row),
  }));
}
