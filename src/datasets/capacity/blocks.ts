import type { Field } from '../table/layout.js';
import type { Column, Table } from '../table/table.js';
import { isMissing, plainCharacters, quoted } from '../values/text.js';
import { clockIn } from '../values/timestamp.js';
import { DATE, DIRECTION, END, START } from './capacity-fields.js';

/** `00-04`, `0:00 - 4:00` or `00_04`, alone or after a date or a direction. */
const BLOCK = /^(.*[\s_])??(\d\d?)(:\d\d)?(?: ?[-_] ?| (?:to|tot|bis) )(\d\d?)(:\d\d)?(?: ?(?:h|uur|uhr))?$/i;
const MAX_CELL_LENGTH = 100;
/** So far back that no replay meets it: every day then gets the price of its time of day. */
const NOMINAL_DAY = '2001-01-01';

interface Block {
  before: string;
  start: string;
  end: string;
}

/** Gives the table plain columns of times, however its file writes the blocks. */
export function spellOutBlocks(table: Table): void {
  const columnOf = (field: Field): Column | undefined => table.columns.find((column) => column.field === field);
  const put = (field: Field, source: Column, cells: string[]): void => {
    table.columns = [...table.columns.filter((column) => column.field !== field), { ...source, field, cells }];
  };
  const split = (source: Column, cellOf: (block: Block, clock: string) => string): void => {
    const blocks = source.cells.map(blockIn);
    const cellsAt = (edge: 'start' | 'end'): string[] =>
      blocks.map((block, row) => (block ? cellOf(block, block[edge]) : (source.cells[row] ?? '')));
    put(START, source, cellsAt('start'));
    put(END, source, cellsAt('end'));
  };

  const [times, products] = [columnOf(START), columnOf(DIRECTION)];
  if (products && holdsBlocks(products) && !times?.cells.some((cell) => /[1-9]\d?:\d\d/.test(cell))) {
    const dates = columnOf(DATE) ?? times;
    if (dates) put(DATE, dates, dates.cells);
    split({ ...products, zone: dates?.zone }, (_, clock) => clock);
  } else if (times && holdsBlocks(times)) split(times, ({ before }, clock) => before + clock);

  const starts = columnOf(START);
  if (starts === undefined) return;
  starts.cells = withRepeatedHour(starts.cells);
  const dates = columnOf(DATE);
  if ((dates === undefined || dates.position === starts.position) && isMostly(starts.cells, clockIn)) {
    put(DATE, { ...starts, header: '', position: -1 }, Array(starts.cells.length).fill(NOMINAL_DAY));
    table.notes.push(
      `column ${quoted(starts.header)} has no dates, so it stands for any day; it is put on ${NOMINAL_DAY}`,
    );
  }
}

function blockIn(cell: string): Block | undefined {
  const match = cell.length <= MAX_CELL_LENGTH ? BLOCK.exec(plainCharacters(cell)) : null;
  if (match === null) return undefined;
  const [, before = '', hour, minutes = ':00', endHour, endMinutes = ':00'] = match;
  return { before, start: hour + minutes, end: endHour + endMinutes };
}

function holdsBlocks({ cells }: Column): boolean {
  if (!isMostly(cells, blockIn)) return false;
  // After a date, 00:00-04:00 may also be a time with its offset. A zone has two of those at most.
  const mayBeOffsets = isMostly(cells, (cell) => /\d,? \d\d?:\d\d-\d\d(:\d\d)?$/.test(cell));
  return !mayBeOffsets || new Set(cells.flatMap((cell) => blockIn(cell)?.end ?? [])).size > 2;
}

function isMostly(cells: readonly string[], fits: (cell: string) => unknown): boolean {
  const filled = cells.filter((cell) => !isMissing(cell));
  return filled.filter(fits).length > filled.length / 2;
}

/** Svenska kraftnät writes the second 02:00 of the night when the clocks go back as 02:01. */
function withRepeatedHour(cells: readonly string[]): string[] {
  return cells.map((cell, row) => {
    const onTheHour = cell.replace(/(?<=[ T]0?2:0)1/, '0');
    return onTheHour === cells[row - 1] || onTheHour === cells[row + 1] ? onTheHour : cell;
  });
}
