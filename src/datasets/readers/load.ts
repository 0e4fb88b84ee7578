import { flagFor } from '../options.js';
import type { Cells } from '../table/cells.js';
import type { Field } from '../table/layout.js';
import { OpenQuestion } from '../table/table.js';
import { Flow, remarkOnIntervals } from './flow.js';
import { areReadings, powersBetweenReadings } from './meter-readings.js';
import type { Reader } from './reader.js';
import { seriesLayout, Timeline } from './series.js';

/** The grid sees the consumption less the solar power. Of a meter that knows no more, they are offtake and feed-in. */
export interface LoadRow {
  tMs: number;
  consumptionW: number;
  solarW: number;
  /** What was forecast for the same place, charging included; null where the file has no such column. */
  forecastW: number | null;
}

const flow = (name: string, ...headers: string[]): Field => ({ name, kind: 'flow', headers, isSummed: true });

const FLOWS = [
  {
    isWaivable: true,
    ...flow(
      'consumption',
      'consumption, load, household load, demand, verbruik, belasting, Verbrauch, Last',
      'GC, power, vermogen, Leistung',
      'consumed, used, stroomverbruik, Stromverbrauch, consommation, consumo, forbruk, forbrug',
      'electricity',
    ),
  },
  flow(
    'offtake',
    'import, imported, grid import, offtake, delivered, from grid, afname, levering, Bezug, Netzbezug, prélèvement',
  ),
  flow(
    'solar',
    'solar, pv, generation, zon, opwek, Erzeugung',
    'GG',
    'production, produced, generated, productie, Produktion',
  ),
  flow(
    'feedIn',
    `export, exported, grid export, feed in, injection, returned, return, to grid, injectie, teruglevering, teruggeleverd,
     Einspeisung, Netzeinspeisung`,
  ),
  { name: 'forecast', kind: 'flow', headers: ['forecast, prognosis, prognose, voorspelling, Vorhersage'] },
] satisfies Field[];

const LAYOUT = seriesLayout('loadTime', 'loadDate', {
  content: 'household load',
  fields: FLOWS,
  needs: [[['consumption'], ['offtake']]],
  long: {
    key: {
      name: 'register',
      kind: 'text',
      headers: ['register, registre, entity id, obis, obis code', 'direction, richting, Richtung', 'type'],
    },
    value: {
      name: 'reading',
      kind: 'flow',
      headers: ['volume, value, reading, state, quantity, waarde, Wert, Menge', 'consumption, verbruik, Verbrauch,'],
    },
  },
});

export const LOAD: Reader<LoadRow> = { layout: LAYOUT, toRows: toLoad };

function toLoad(cells: Cells): LoadRow[] {
  const { energyAs } = cells.settings;
  const timeline = new Timeline(cells, cells.times('loadTime'));
  const flows = fieldsInUse(cells, (name) => cells.has(name)).map((name) => new Flow(cells, name));
  const hasReadings = energyAs ? energyAs === 'readings' : areReadings(flows, timeline);
  return loadRows(cells, timeline, flows, hasReadings);
}

/** Of the flows that a household has, those that its load is made from. */
export function fieldsInUse(cells: Cells, has: (field: string) => boolean): string[] {
  // What the panels made says nothing of the grid's side, unless we also know what went back.
  const skipsSolar = has('offtake') && has('solar') && !has('feedIn') && !('solar' in cells.settings.columns);
  if (skipsSolar)
    cells.remark(() => 'solar: not used, since the offtake is already net of it and the file has no feed-in');
  return FLOWS.map(({ name }) => name).filter(
    (name) =>
      has(name) && !(name === 'solar' && skipsSolar) && !(name === 'feedIn' && has('consumption') && has('solar')),
  );
}

export function loadRows(cells: Cells, timeline: Timeline, flows: readonly Flow[], hasReadings: boolean): LoadRow[] {
  const { settings } = cells;
  const rowOf = (tMs: number, powersW: readonly number[]): LoadRow => {
    const [consumptionW, offtakeW = 0, solarW, feedInW, forecastW = null] = FLOWS.map(
      ({ name }) => powersW[flows.findIndex(({ field }) => field === name)],
    );
    // Exports write generation with either sign.
    const [madeW, returnedW] = [Math.abs(solarW ?? feedInW ?? 0), Math.abs(feedInW ?? solarW ?? 0)];
    return { tMs, consumptionW: consumptionW ?? offtakeW + madeW - returnedW, solarW: madeW, forecastW };
  };

  if (!(hasReadings && flows.some(({ isEnergy }) => isEnergy))) {
    remarkOnIntervals(
      cells,
      flows,
      `; for a meter's running readings, use ${flagFor(settings, 'energy-as', 'readings')}`,
    );
    return timeline.mapIntervals((_row, tMs, index) =>
      rowOf(
        tMs,
        flows.map((one) => one.powerW(timeline, index)),
      ),
    );
  }
  if (timeline.rows.length === 1)
    throw new OpenQuestion('length', cells.lineOf(0), 'one meter reading gives no power; give two or more');
  const otherwise = flagFor(settings, 'energy-as', 'interval');
  cells.remark(
    () =>
      `the energies are running meter readings, and each row is the mean power up to the next; if not, use ${otherwise}`,
  );
  return powersBetweenReadings(cells, timeline, flows).map(({ tMs, powersW }) => rowOf(tMs, powersW));
}
