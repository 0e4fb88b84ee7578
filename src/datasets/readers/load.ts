import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';
import type { Reader } from './reader.js';
import { readSeries, SERIES_DATE_HEADERS, SERIES_TIME_HEADERS } from './series.js';

export interface LoadRow {
  tMs: number;
  consumptionW: number;
  solarW: number;
  /** What was forecast for the same place, charging included; null where the file has no such column. */
  forecastW: number | null;
}

const MAX_POWER_W = 50e9;

const LAYOUT: Layout = {
  content: 'household load',
  fields: [
    { name: 'loadTime', kind: 'time', headers: SERIES_TIME_HEADERS },
    { name: 'loadDate', kind: 'time', headers: SERIES_DATE_HEADERS },
    {
      name: 'consumption',
      kind: 'power',
      headers: [
        'consumption, load, household load, demand, verbruik, belasting, Verbrauch, Last',
        'GC, power, vermogen, Leistung',
      ],
    },
    { name: 'solar', kind: 'power', headers: ['solar, pv, generation, zon, opwek, Erzeugung', 'GG'] },
    { name: 'forecast', kind: 'power', headers: ['forecast, prognosis, prognose, voorspelling, Vorhersage'] },
  ],
  needs: [
    ['loadTime', 'consumption'],
    ['loadDate', 'consumption'],
  ],
  publications: [{ headers: ['GC', 'GG'], units: { consumption: 'kW', solar: 'kW' } }],
};

export const LOAD: Reader<LoadRow> = { layout: LAYOUT, toRows: toLoad };

function toLoad(cells: Cells): LoadRow[] {
  const powersOf = (field: string): ((row: number) => number | null) => {
    const column = cells.has(field) ? cells.numbers(field) : undefined;
    return (row) => {
      const powerW = column?.required(row) ?? null;
      if (column && Math.abs(powerW ?? 0) > MAX_POWER_W) throw column.impossible(row, 'is beyond 50 GW');
      return powerW;
    };
  };
  const times = cells.times('loadTime', 'loadDate');
  const [consumption, solar, forecast] = [powersOf('consumption'), powersOf('solar'), powersOf('forecast')];
  // Exports write generation with either sign.
  return readSeries(cells, times, (row, tMs) => ({
    tMs,
    consumptionW: consumption(row) ?? 0,
    solarW: Math.abs(solar(row) ?? 0),
    forecastW: forecast(row),
  }));
}
