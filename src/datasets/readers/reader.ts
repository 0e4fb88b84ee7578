import type { BuildTable } from '../table/build-table.js';
import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';

/** One kind of data: the columns to look for, and how their cells become rows. It does no I/O. */
export interface Reader<Row> {
  layout: Layout;
  /** For files whose columns no layout can list. */
  buildTable?: BuildTable;
  toRows(cells: Cells): Row[];
}
