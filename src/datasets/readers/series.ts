import type { Cells } from '../table/cells.js';
import type { TimeColumn } from '../table/time-column.js';
import type { Moment } from '../values/local-clock.js';
import { resolveByOrder } from '../values/repeated-hour.js';

export const SERIES_TIME_HEADERS = [
  `timestamp, datetime, start, start time, begin, from, time interval start, interval start, period start, period from,
   isp start, mtu, tijdstip, datum tijd, starttijd, begintijd, van, Zeitstempel, Zeitpunkt, Datum Uhrzeit, Beginn, von`,
  'time, tijd, Zeit, Uhrzeit, t, ts',
  ', Unnamed: 0',
];
export const SERIES_DATE_HEADERS = ['date, day, start date, datum, dag, Tag'];

/** Rows sorted by time, one for each instant: the first in the file wins. */
export function readSeries<Row>(cells: Cells, times: TimeColumn, toRow: (row: number, timeMs: number) => Row): Row[] {
  // Times come first, so that a row with a bad value still helps to place its neighbours in the repeated hour.
  const timedRows: number[] = [];
  const moments: Moment[] = [];
  cells.forEachRow((row) => {
    moments.push(times.moment(row));
    timedRows.push(row);
  });
  const timesMs = resolveByOrder(moments);
  const inTimeOrder = [...timesMs.keys()].sort((a, b) => (timesMs[a] ?? 0) - (timesMs[b] ?? 0));

  const series: Row[] = [];
  let last: { timeMs: number; row: number } | undefined;
  for (const index of inTimeOrder) {
    const [row = 0, timeMs] = [timedRows[index], timesMs[index]];
    cells.tryRow(row, () => {
      if (timeMs === undefined) throw times.impossible(row, 'comes twice that night, and the order does not say which');
      if (timeMs === last?.timeMs) throw times.impossible(row, `was already on line ${cells.lineOf(last.row)}`);
      series.push(toRow(row, timeMs));
      last = { timeMs, row };
    });
  }
  return series;
}
