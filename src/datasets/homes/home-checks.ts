import { flagFor } from '../options.js';
import type { LoadRow } from '../readers/load.js';
import { readingsVerdict } from '../readers/meter-readings.js';
import type { Cells } from '../table/cells.js';
import { OpenQuestion } from '../table/table.js';
import { listed, quoted } from '../values/text.js';
import { choiceFlag } from './home-columns.js';
import { HOME, IS_HOME, NOT_HOME } from './home-fields.js';
import type { HomeSeries } from './home-series.js';

// What only a look at all the homes shows.

/** Two homes under one name repeat half of the times. A few repeats are rows to skip. */
const MOST_REPEATS_SHARE = 1 / 3;
/** Fewer rows, or fewer different values, may add up by chance. */
const LEAST_TOTAL_VALUES = 3;
/** A total is rounded apart from its parts. */
const TOTAL_TOLERANCE_SHARE = 0.01;

export function checkOneRowForEachTime(cells: Cells, { home, timeline: { timesMs, rows } }: HomeSeries): void {
  const repeats = rows.filter((_, index) => timesMs[index] === timesMs[index - 1]);
  if (repeats.length < 2 || repeats.length <= MOST_REPEATS_SHARE * rows.length) return;
  const where = flagFor(cells.settings, 'where', 'HEADER=VALUE');
  throw new OpenQuestion(
    'series',
    cells.lineOf(repeats[0] ?? 0),
    `${cells.has(HOME.name) ? `${quoted(home)} has` : 'there are'} several rows for one time; name the column that tells homes apart with --column home=HEADER, or choose rows with ${where}`,
  );
}

/** A file has its energies all one way. */
export function haveReadings(cells: Cells, homes: readonly HomeSeries[]): boolean {
  const { settings } = cells;
  if (settings.energyAs) return settings.energyAs === 'readings';
  const verdicts = homes.map(({ flows, timeline }) => readingsVerdict(flows, timeline));
  const [rising, other] = [homes[verdicts.indexOf(true)], homes[verdicts.indexOf(false)]];
  if (rising === undefined || other === undefined) return rising !== undefined;
  const flags = ['readings', 'interval'].map((form) => flagFor(settings, 'energy-as', form)).join(' or ');
  throw new OpenQuestion(
    'energy-as',
    cells.lineOf(0),
    `the energies of ${quoted(rising.home)} look like running meter readings, and those of ${quoted(other.home)} do not; use ${flags}`,
  );
}

/** A total may go by any name, such as that of the street. */
export function checkNoTotal(cells: Cells, loads: ReadonlyMap<string, readonly LoadRow[]>): void {
  if (loads.size < 3) return;
  const netW = (row: LoadRow): number => row.consumptionW - row.solarW;
  const sumsW = new Map<number, number>();
  for (const rows of loads.values()) for (const row of rows) sumsW.set(row.tMs, (sumsW.get(row.tMs) ?? 0) + netW(row));
  const isSumOfOthers = (row: LoadRow): boolean =>
    Math.abs((sumsW.get(row.tMs) ?? 0) - 2 * netW(row)) <= TOTAL_TOLERANCE_SHARE * Math.abs(netW(row)) + loads.size;
  const totals = [...loads].filter(
    ([, rows]) => rows.every(isSumOfOthers) && new Set(rows.map(netW)).size >= LEAST_TOTAL_VALUES,
  );
  // Two homes that are alike are each the sum of the other and of empty ones.
  const [home] = totals.length === 1 ? (totals[0] ?? []) : [];
  if (home === undefined) return;
  const own = cells.table.columns.filter((column) => column.home === home);
  if (own.length === 0) {
    cells.remark(() => `${quoted(home)} is the sum of the other homes; if it is their total, take its rows out`);
    return;
  }
  if (own.some(({ isNamed }) => isNamed)) return;
  const flags = own.map(({ header }) => choiceFlag(cells.settings, NOT_HOME, header)).join(' ');
  const otherwise =
    own.length === 1 ? `, or keep it with ${choiceFlag(cells.settings, IS_HOME, own[0]?.header ?? '')}` : '';
  throw new OpenQuestion(
    'total',
    cells.lineOf(0),
    `${listed([home])} is the sum of the other homes in every row; leave it out with ${flags}${otherwise}`,
  );
}
