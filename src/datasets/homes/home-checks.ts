import { stripVTControlCharacters } from 'node:util';
import { flagFor } from '../options.js';
import type { LoadRow } from '../readers/load.js';
import { readingsVerdict } from '../readers/meter-readings.js';
import type { Cells } from '../table/cells.js';
import { OpenQuestion } from '../table/table.js';
import { groupedBy } from '../values/grouped.js';
import { listed, quoted, wordsOf } from '../values/text.js';
import { choiceFlag } from './home-columns.js';
import { HOME, IS_HOME, NOT_HOME } from './home-fields.js';
import type { HomeSeries } from './home-series.js';
import { isNameOfTotal, sumAmong } from './totals.js';

// What only a look at all the homes shows.

/** Two homes under one name repeat half of the times. A few repeats are rows to skip. */
const MOST_REPEATS_SHARE = 1 / 3;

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
  const { table, settings } = cells;
  // Columns that are named like a total are out already.
  const named = cells.has(HOME.name) && loads.size > 1 ? [...loads.keys()].filter(isNameOfTotal) : [];
  const sum = sumAmong(loads);
  for (const home of sum === undefined ? named : [sum, ...named]) {
    const own = table.columns.filter((column) => column.home === home);
    if (own.some(({ isNamed }) => isNamed) || settings.columns[IS_HOME.name]?.includes(home)) continue;
    const [first = home, ...others] = own.map(({ header }) => header);
    const flags = [first, ...others].map((header) => choiceFlag(settings, NOT_HOME, header)).join(' ');
    const sign = home === sum ? 'is the sum of the other homes at every time' : 'is named like a total';
    const keep = choiceFlag(settings, IS_HOME, others.length > 0 ? home : first);
    throw new OpenQuestion(
      'total',
      cells.lineOf(0),
      `${listed([home])} ${sign}; leave it out with ${flags}, or keep it with ${keep}`,
    );
  }
}

/** Names that differ only in case, marks or the like are two homes if they share a time, and else may be a slip. */
export function checkSpellings(cells: Cells, homes: readonly HomeSeries[]): void {
  const column = cells.table.columns.find(({ field }) => field === HOME);
  if (column === undefined || column.isNamed) return;
  for (const alike of groupedBy(homes, ({ home }) => wordsOf(stripVTControlCharacters(home)).join(' ')).values()) {
    const timesMs = alike.length > 1 ? alike.flatMap(({ timeline }) => [...new Set(timeline.timesMs)]) : [];
    if (timesMs.length === 0 || new Set(timesMs).size < timesMs.length) continue;
    throw new OpenQuestion(
      HOME.name,
      cells.lineOf(alike[1]?.timeline.rows[0] ?? 0),
      `${listed(alike.map(({ home }) => home))} may be one home; write its name alike in each row, or keep them apart with ${choiceFlag(cells.settings, HOME, column.header)}`,
    );
  }
}
