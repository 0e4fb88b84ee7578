import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { spellOutBlocks } from '../capacity/blocks.js';
import { CAPACITY_LAYOUT, DIRECTION, DOWN_WORDS, END, START, UP_WORDS } from '../capacity/capacity-fields.js';
import { PER_HOUR, PER_ROW, settleUnits } from '../capacity/capacity-units.js';
import { buildTable } from '../table/build-table.js';
import type { Cells } from '../table/cells.js';
import type { NumberColumn } from '../table/number-column.js';
import { ImpossibleRow } from '../table/skip-log.js';
import { OpenQuestion, type Table } from '../table/table.js';
import type { TimeColumn } from '../table/time-column.js';
import { rowAt } from '../time-series.js';
import { quoted, wordsOf } from '../values/text.js';
import type { Reader } from './reader.js';
import { Timeline } from './series.js';

/** What a TSO pays for standing ready from `tMs` to `untilMs`. Rows do not overlap. */
export interface CapacityPriceRow {
  tMs: number;
  untilMs: number;
  /** Cents for a MW and an hour; null where nothing was bought. */
  upCentsPerMWh: number | null;
  downCentsPerMWh: number | null;
}

type Span = Pick<CapacityPriceRow, 'tMs' | 'untilMs'>;
type PriceAt = (row: number, span: Span) => number | null;
type SpansOf = <Row>(rows: Iterable<number>, toRow: (row: number, span: Span) => Row) => Row[];

const MAX_PRICE_EUR = 100_000;
/** A quarter's price in whole cents would be a coarse price for an hour. */
const MILLI = 3;

export const CAPACITY_PRICES: Reader<CapacityPriceRow> = {
  layout: CAPACITY_LAYOUT,
  async buildTable(path, grids, layout, settings): Promise<Table> {
    const table = await buildTable(path, grids, layout, settings);
    spellOutBlocks(table);
    settleUnits(table, grids, settings);
    return table;
  },
  toRows: toCapacityPrices,
};

function toCapacityPrices(cells: Cells): CapacityPriceRow[] {
  const rows = cells.has(DIRECTION.name) ? fromRowForEachDirection(cells) : fromColumnForEachDirection(cells);
  const openMs = rows.reduce((sum, { untilMs }, index) => sum + (rows[index + 1]?.tMs ?? untilMs) - untilMs, 0);
  const advice = cells.has(END.name) ? '' : '; if they differ in length, give them a column "end"';
  if (openMs > 0)
    cells.remark(() => `${Number((openMs / HOUR_MS).toFixed(2))} h between the rows are not covered${advice}`);
  return rows;
}

function fromColumnForEachDirection(cells: Cells): CapacityPriceRow[] {
  const spansOf = spansIn(cells);
  const up = pricesIn(cells, 'upCapacityPrice', 'upCapacity');
  const down = pricesIn(cells, 'downCapacityPrice', 'downCapacity');
  return spansOf(cells.table.lines.keys(), (row, span) => ({
    ...span,
    upCentsPerMWh: up(row, span),
    downCentsPerMWh: down(row, span),
  }));
}

function fromRowForEachDirection(cells: Cells): CapacityPriceRow[] {
  const [spansOf, directions] = [spansIn(cells), cells.texts(DIRECTION.name)];
  const priceAt = pricesIn(cells, 'capacityPrice', 'capacity');
  const [upRows, downRows]: [number[], number[]] = [[], []];
  cells.forEachRow((row) => {
    const text = directions.key(row) ?? '';
    const [isUp, isDown] = [UP_WORDS, DOWN_WORDS].map((words) => wordsOf(text).some((word) => words.includes(word)));
    if (isUp === isDown) throw new ImpossibleRow(`${DIRECTION.name} ${quoted(text)} is neither up nor down`);
    (isUp ? upRows : downRows).push(row);
  });
  const [ups = [], downs = []] = [upRows, downRows].map((rows) =>
    spansOf(rows, (row, span) => ({ ...span, cents: priceAt(row, span) })),
  );
  // The two directions need not be sold in the same blocks.
  const edgesMs = [...new Set([...ups, ...downs].flatMap(({ tMs, untilMs }) => [tMs, untilMs]))].sort((a, b) => a - b);
  return edgesMs.flatMap((tMs, index) => {
    const [up, down] = [ups, downs].map((own) => rowAt(own, tMs)).map((at) => (at && tMs < at.untilMs ? at : null));
    const untilMs = edgesMs[index + 1];
    if (untilMs === undefined || !(up || down)) return [];
    return { tMs, untilMs, upCentsPerMWh: up?.cents ?? null, downCentsPerMWh: down?.cents ?? null };
  });
}

/** A row lasts to its own end if it has one, or else as long as its neighbours, and never into the next row. */
function spansIn(cells: Cells): SpansOf {
  const starts = cells.times(START.name);
  const ends = cells.has(END.name) ? cells.times(END.name) : undefined;
  const marksEnd = cells.settings.timeMarks === 'end';
  return (rows, toRow) => {
    const timeline = new Timeline(cells, starts, rows);
    const { timesMs } = timeline;
    let lastUntilMs = Number.NEGATIVE_INFINITY;
    return timeline.map((row, markMs, index) => {
      const way = marksEnd ? -1 : 1;
      let next = index + way;
      while (timesMs[next] === markMs) next += way;
      const stepMs = Math.abs((timesMs[next] ?? Number.POSITIVE_INFINITY) - markMs);
      const statedMs = ends && !marksEnd ? statedLengthMs(ends, row, markMs) : undefined;
      const lengthMs = Math.min(stepMs, statedMs ?? withClockChange(timeline.lengthMs(index), stepMs));
      const tMs = marksEnd ? Math.max(lastUntilMs, markMs - lengthMs) : markMs;
      lastUntilMs = marksEnd ? markMs : markMs + lengthMs;
      return toRow(row, { tMs, untilMs: lastUntilMs });
    });
  };
}

/** A block of several hours is an hour longer than its neighbours when the clocks go back. */
function withClockChange(usualMs: number, stepMs: number): number {
  return usualMs > HOUR_MS && stepMs === usualMs + HOUR_MS ? stepMs : usualMs;
}

/** Undefined for an end that is missing, or in the hour that the clocks skip. */
function statedLengthMs(ends: TimeColumn, row: number, startMs: number): number | undefined {
  const afterStart = (laterDays: number): number | undefined => {
    const end = ends.moment(row, laterDays);
    return (typeof end === 'number' ? [end] : [end.firstMs, end.secondMs]).find((endMs) => endMs > startMs);
  };
  try {
    // 20:00 to 00:00 ends on the next day.
    const endMs = afterStart(0) ?? afterStart(1);
    return endMs === undefined ? undefined : endMs - startMs;
  } catch (error) {
    if (error instanceof ImpossibleRow) return undefined;
    throw error;
  }
}

function pricesIn(cells: Cells, field: string, volumeField: string): PriceAt {
  if (!cells.has(field)) return () => null;
  const prices = cells.numbers(field);
  const volumes = cells.has(volumeField) ? cells.numbers(volumeField) : undefined;
  const hoursPaid = hoursPaidBy(cells, field, prices);
  return (row, span) => {
    const milliCents = prices.optional(row, MILLI);
    if (milliCents === null || volumes?.optional(row) === 0) return null;
    const cents = Math.abs(milliCents) / 10 ** MILLI / hoursPaid(row, span);
    if (cents > MAX_PRICE_EUR * 100) throw prices.impossible(row, `is beyond ${MAX_PRICE_EUR} ${PER_HOUR}`);
    return Math.sign(milliCents) * Math.round(cents) || 0;
  };
}

/** Publishers write EUR/MW both for an hour and for a whole block. */
function hoursPaidBy(cells: Cells, field: string, prices: NumberColumn): (row: number, span: Span) => number {
  if (prices.unit?.name !== PER_ROW) return () => 1;
  const isSettled = field in cells.settings.units || cells.table.publication?.units?.[field] === PER_ROW;
  return (row, { tMs, untilMs }) => {
    const hours = (untilMs - tMs) / HOUR_MS;
    if (hours === 1 || isSettled) return hours;
    const fields = cells.table.columns.filter(({ unit }) => unit?.name === PER_ROW).map(({ field }) => field.name);
    const flags = (unit: string): string => fields.map((name) => `--unit ${name}=${unit}`).join(' ');
    throw new OpenQuestion(
      `unit of ${field}`,
      cells.lineOf(row),
      `column ${quoted(prices.header)} is in ${PER_ROW} and the row lasts ${hours} h; use ${flags(PER_HOUR)} if a price is for an hour, or ${flags(PER_ROW)} if it is for the whole row`,
    );
  };
}
