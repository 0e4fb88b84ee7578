import { findUnit, isQuantity } from '../values/units.js';
import { zoneInHeader } from './header.js';
import type { Table } from './table.js';

/** Moves a row of units below the header into the columns. */
export function takeUnitsRow(table: Table): void {
  const units = table.columns.map(({ field, cells }) =>
    isQuantity(field.kind) ? findUnit(field.kind, cells[0] ?? '') : undefined,
  );
  if (units.every((unit) => unit === undefined)) return;
  table.lines.shift();
  for (const [index, column] of table.columns.entries()) {
    const cell = column.cells.shift() ?? '';
    column.unit = units[index] ?? column.unit;
    column.zone ??= zoneInHeader(cell);
  }
}
