import type { Cells } from '../table/cells.js';
import { plausibleCents } from './prices.js';
import type { Reader } from './reader.js';
import { seriesLayout, Timeline } from './series.js';

/** What energy costs from `tMs` on. */
export interface EnergyPriceRow {
  tMs: number;
  centsPerMWh: number;
}

const LAYOUT = seriesLayout('priceTime', 'priceDate', {
  content: 'energy prices',
  fields: [
    {
      name: 'energyPrice',
      kind: 'price',
      headers: [
        'da price, day ahead price, day ahead, spot price, energy price, stroomprijs, Strompreis',
        'price, prijs, Preis, tariff, tarief',
        'market price, market clearing price, price value, marktprijs, Börsenpreis, Großhandelspreis',
      ],
      goesByUnit: true,
    },
  ],
  needs: [[['energyPrice']]],
});

export const ENERGY_PRICES: Reader<EnergyPriceRow> = { layout: LAYOUT, toRows: toEnergyPrices };

function toEnergyPrices(cells: Cells): EnergyPriceRow[] {
  const [timeline, prices] = [new Timeline(cells, cells.times('priceTime')), cells.numbers('energyPrice')];
  return timeline.mapIntervals((row, tMs) => ({
    tMs,
    centsPerMWh: plausibleCents(prices, row) ?? prices.required(row),
  }));
}
