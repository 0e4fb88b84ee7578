import { HOUR_MS } from '../../../chaincode/rules/units.js';
import type { Cells } from '../table/cells.js';
import type { NumberColumn } from '../table/number-column.js';
import { ImpossibleRow } from '../table/skip-log.js';
import { OpenQuestion } from '../table/table.js';
import type { Timeline } from './series.js';

/** Far above any country's load or aFRR: a larger value is a wrong unit or a mark for "no data". */
const MAX_POWER_W = 50e9;
/** A minute's energy in whole Wh would be a coarse power. */
const MILLI = 3;

/** One field of a series, which the file gives as power or as energy, in one column or in one for each tariff. */
export class Flow {
  readonly isEnergy: boolean;

  constructor(
    private readonly cells: Cells,
    readonly field: string,
    readonly columns: readonly NumberColumn[] = cells.summands(field),
  ) {
    this.isEnergy = this.columns.some(({ unit }) => unit?.quantity === 'energy');
    if (this.isEnergy && this.columns.some(({ unit }) => unit?.quantity === 'power'))
      throw new OpenQuestion(
        field,
        cells.lineOf(0),
        `the columns of ${field} mix power and energy, so they cannot be added up`,
      );
  }

  /** The mean over the row's interval. */
  powerW(timeline: Timeline, index: number): number {
    const row = timeline.rows[index] ?? 0;
    // The tariff that is not in force is often left empty.
    const parts = this.columns.map((column) => column.optional(row, this.isEnergy ? MILLI : 0));
    // So is the feed-in of a home that has none.
    if (!this.cells.table.isSparse && this.field !== 'feedIn' && parts.every((part) => part === null))
      throw new ImpossibleRow(`${this.field} is missing`);
    const sum = parts.reduce<number>((total, part) => total + (part ?? 0), 0);
    return this.plausibleW(row, this.isEnergy ? meanW(sum, timeline.lengthMs(index)) : sum);
  }

  /** In thousandths of a Wh. A register that has no value in the whole file is one that the meter lacks. */
  reading(row: number): number {
    return this.columns.reduce((sum, column) => {
      const part = column.optional(row, MILLI);
      if (part === null && !column.isEmpty) throw new ImpossibleRow(`${this.field} is missing`);
      return sum + (part ?? 0);
    }, 0);
  }

  plausibleW(row: number, powerW: number): number {
    if (Math.abs(powerW) > MAX_POWER_W) throw this.impossible(row, `is beyond ${MAX_POWER_W / 1e9} GW`);
    return powerW;
  }

  impossible(row: number, fault: string): ImpossibleRow {
    return this.columns[0]?.impossible(row, fault) ?? new ImpossibleRow(fault);
  }
}

export function meanW(milliWh: number, durationMs: number): number {
  return Math.sign(milliWh) * Math.round((Math.abs(milliWh) / 10 ** MILLI) * (HOUR_MS / durationMs)) || 0;
}

export function remarkOnIntervals(cells: Cells, flows: readonly Flow[], more = ''): void {
  if (flows.some(({ isEnergy }) => isEnergy))
    cells.remark(() => `each energy is that of its interval, and is turned into its mean power${more}`);
}
