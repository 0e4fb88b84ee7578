import { MINUTE_MS } from '../../../chaincode/rules/units.js';
import { checkNoTotal, checkOneRowForEachTime, checkSpellings, haveReadings } from '../homes/home-checks.js';
import { HOMES_LAYOUT } from '../homes/home-fields.js';
import { type HomeSeries, seriesOfHomes } from '../homes/home-series.js';
import { buildHomesTable } from '../homes/homes-table.js';
import type { Cells } from '../table/cells.js';
import { ImpossibleRow } from '../table/skip-log.js';
import { OpenQuestion } from '../table/table.js';
import { stepsOf } from '../values/steps.js';
import { listed } from '../values/text.js';
import { type LoadRow, loadRows } from './load.js';
import type { Reader } from './reader.js';

/** The grid sees the consumption less the solar power. Of a meter that knows no more, they are offtake and feed-in. */
export interface HomeRow {
  /** The start of its interval. */
  tMs: number;
  home: string;
  consumptionW: number;
  /** Never below zero. */
  solarW: number;
  /** How far the home's own clock was ahead of UTC at its first row. */
  wallOffsetMs?: number;
}

export const HOMES: Reader<HomeRow> = { layout: HOMES_LAYOUT, buildTable: buildHomesTable, toRows: toHomes };

function toHomes(cells: Cells): HomeRow[] {
  const homes = seriesOfHomes(cells);
  for (const series of homes) checkOneRowForEachTime(cells, series);
  checkSpellings(cells, homes);
  const hasReadings = haveReadings(cells, homes);
  const hasSteps = homes.some(({ timeline }) => timeline.rows.length > 1);
  const loads = new Map(
    homes.map((series) => [
      series.home,
      cells.ofSeries(series.home, () => loadOf(cells, series, hasReadings, hasSteps)),
    ]),
  );
  checkNoTotal(cells, loads);
  remarkOnHomes(cells, loads);
  const wallOffsetsMs = new Map(
    homes.map(({ home, timeline: { times, rows, timesMs } }) => [
      home,
      times.wallOffsetMs(rows[0] ?? 0, timesMs[0] ?? 0),
    ]),
  );
  // The sort is stable, so the homes keep their order within each time.
  return [...loads]
    .flatMap(([home, rows]) => rows.map((row) => homeRow(home, row, wallOffsetsMs.get(home))))
    .sort((a, b) => a.tMs - b.tMs);
}

function loadOf(cells: Cells, { timeline, flows }: HomeSeries, hasReadings: boolean, hasSteps: boolean): LoadRow[] {
  try {
    return loadRows(cells, timeline, flows, hasReadings);
  } catch (error) {
    // One home with a single row is no reason to refuse the others.
    if (!(error instanceof OpenQuestion && error.topic === 'length' && hasSteps)) throw error;
    return timeline.map(() => {
      throw new ImpossibleRow(error.message);
    });
  }
}

/** A consumption below zero is feed-in. */
function homeRow(home: string, { tMs, consumptionW, solarW }: LoadRow, wallOffsetMs: number | undefined): HomeRow {
  return {
    tMs,
    home,
    consumptionW: Math.max(0, consumptionW),
    solarW: solarW + Math.max(0, -consumptionW),
    wallOffsetMs,
  };
}

function remarkOnHomes(cells: Cells, loads: ReadonlyMap<string, readonly LoadRow[]>): void {
  const remarkOn = (text: string, fits: (rows: readonly LoadRow[]) => boolean): void => {
    const names = [...loads].flatMap(([home, rows]) => (fits(rows) ? home : []));
    if (names.length > 0) cells.remark(() => `${text}: ${listed(names)}`);
  };
  const mostRows = Math.max(...Array.from(loads.values(), ({ length }) => length));
  remarkOn('homes', ({ length }) => length > 0);
  remarkOn('left out, since no row can be used', ({ length }) => length === 0);
  remarkOn('with fewer rows than others', ({ length }) => length > 0 && length < mostRows);
  remarkOn('a consumption below zero is read as feed-in', (rows) => rows.some(({ consumptionW }) => consumptionW < 0));
  const stepsMs = new Set([...loads.values()].flatMap((rows) => stepsOf([rows.map(({ tMs }) => tMs)]).stepMs ?? []));
  if (stepsMs.size > 1)
    cells.remark(
      () => `the homes differ in their usual step: ${Array.from(stepsMs, (ms) => ms / MINUTE_MS).join(', ')} min`,
    );
}
