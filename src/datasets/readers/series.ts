import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Cells } from '../table/cells.js';
import type { Field, Layout } from '../table/layout.js';
import { OpenQuestion } from '../table/table.js';
import type { TimeColumn } from '../table/time-column.js';
import type { Moment } from '../values/local-clock.js';
import { resolveByOrder } from '../values/repeated-hour.js';

const TIME_HEADERS = [
  `timestamp, datetime, start, start time, begin, from, time interval start, interval start, period start, period from,
   isp start, mtu, tijdstip, datum tijd, starttijd, begintijd, van, Zeitstempel, Zeitpunkt, Datum Uhrzeit, Beginn, von`,
  'time, tijd, Zeit, Uhrzeit, t, ts',
  `start timestamp, start datetime, starts at, hour start, from time, time from, date from, from date, valid from,
   delivery start, delivery period, time interval, time of day, imbalance settlement period, unix seconds, last changed, read at,
   van tijdstip, periode van, datum startuur, Datum von, Anfang, Startzeit, horodate`,
  'hour, hours, period, interval, uur, uren, periode, Stunde, Zeitraum, heure, hora',
  ', Unnamed: 0',
];
const DATE_HEADERS = [
  'date, day, start date, datum, dag, Tag',
  'from date, van datum, delivery date, delivery day, data',
  '',
];

/** The part of a layout that every series has. Its first need is the time. */
export function seriesLayout(
  time: string,
  date: string,
  rest: Pick<Layout, 'content' | 'fields' | 'needs' | 'long'>,
): Layout {
  const timeFields: Field[] = [
    { name: time, kind: 'time', headers: TIME_HEADERS },
    { name: date, kind: 'time', headers: DATE_HEADERS },
  ];
  return {
    ...rest,
    fields: [...timeFields, ...rest.fields],
    needs: [[[time], [date]], ...rest.needs],
    times: [[time, date]],
    isSeries: true,
  };
}

/** The rows that have a time, in its order. One time may have several. */
export class Timeline {
  readonly rows: number[] = [];
  readonly timesMs: number[] = [];
  private readonly marksEnd: boolean;

  constructor(
    private readonly cells: Cells,
    readonly times: TimeColumn,
    ownRows: Iterable<number> = cells.table.lines.keys(),
  ) {
    // Times come first, so that a row with a bad value still helps to place its neighbours in the repeated hour.
    const [timedRows, moments]: [number[], Moment[]] = [[], []];
    for (const row of ownRows)
      cells.tryRow(row, () => {
        moments.push(times.moment(row));
        timedRows.push(row);
      });
    const timesMs = resolveByOrder(moments);
    for (const index of [...timesMs.keys()].sort((a, b) => (timesMs[a] ?? 0) - (timesMs[b] ?? 0))) {
      const timeMs = timesMs[index];
      cells.tryRow(timedRows[index] ?? 0, (row) => {
        if (timeMs === undefined)
          throw times.impossible(row, 'comes twice that night, and the order does not say which');
        this.rows.push(row);
        this.timesMs.push(timeMs);
      });
    }
    this.marksEnd = (cells.settings.timeMarks ?? cells.table.publication?.timeMarks) === 'end';
  }

  /** One for each instant: the first in the file that can be used. `index` is the row's place in this timeline. */
  map<Row>(toRow: (row: number, tMs: number, index: number) => Row): Row[] {
    const { cells, times, rows, timesMs } = this;
    const series: Row[] = [];
    let last: number | undefined;
    for (const [index, timeMs] of timesMs.entries()) {
      cells.tryRow(rows[index] ?? 0, (row) => {
        if (last !== undefined && timeMs === timesMs[last])
          throw times.impossible(row, `was already on line ${cells.lineOf(rows[last] ?? 0)}`);
        series.push(toRow(row, timeMs, index));
        last = index;
      });
    }
    return series;
  }

  /** As `map`, for rows that stand for an interval: `tMs` is its start. */
  mapIntervals<Row>(toRow: (row: number, tMs: number, index: number) => Row): Row[] {
    if (!this.marksEnd) return this.map(toRow);
    this.cells.remark(() => 'each time is the end of its interval, so rows are dated one step earlier');
    return this.map((row, tMs, index) => toRow(row, tMs - this.lengthMs(index), index));
  }

  /** Of a row's interval. The step to the next row may be a gap, so it counts only where it is also a neighbour's. */
  lengthMs(index: number): number {
    const way = this.marksEnd ? -1 : 1;
    const [own, behind] = [this.stepFrom(index, way), this.stepFrom(index, -way)];
    const beyond = own && this.stepFrom(own.index, way);
    if (own && own.ms <= HOUR_MS && own.ms === beyond?.ms && own.ms === this.stepFrom(beyond.index, way)?.ms)
      return own.ms;
    const [lastIndex, step] = [own?.index ?? behind?.index, Math.min(own?.ms ?? Infinity, behind?.ms ?? Infinity)];
    if (lastIndex === undefined)
      throw new OpenQuestion(
        'length',
        this.cells.lineOf(this.rows[index] ?? 0),
        'one row does not tell how long its interval is; give two or more',
      );
    if (own && behind) return step;
    // The first and the last row have one neighbour, which a gap may part from them.
    return Math.min(step, this.stepFrom(lastIndex, own ? way : -way)?.ms ?? step);
  }

  private stepFrom(index: number, way: number): { index: number; ms: number } | undefined {
    const { timesMs } = this;
    let other = index + way;
    while (timesMs[other] === timesMs[index]) other += way;
    const otherMs = timesMs[other];
    return otherMs === undefined ? undefined : { index: other, ms: Math.abs(otherMs - (timesMs[index] ?? 0)) };
  }
}
