import type { Cells } from '../table/cells.js';
import type { Layout } from '../table/layout.js';

/** One kind of data: the columns to look for, and how their cells become rows. It does no I/O. */
export interface Reader<Row> {
  layout: Layout;
  toRows(cells: Cells): Row[];
}
