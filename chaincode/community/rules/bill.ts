import { sumOf } from '../../rules/units.js';
import { between, netWh, type Reading, runsBack } from './reading.js';
import type { Member, MeterState } from './register.js';
import { energyWh, type GridPrices, gridMicrocents } from './terms.js';
import { type Fill, plannedWh } from './transformer.js';

/** A meter may show this many times what the connection can carry, before it is taken for broken. */
const PLAUSIBLE_FACTOR = 2;

export type ReadingFault = 'missing' | 'runs-back' | 'implausible';

/** A member's energy in one round. Draws and costs are positive. */
export interface Bill {
  readonly member: string;
  /** Null without a reading that counts. */
  readonly meteredWh: number | null;
  readonly readingFault?: ReadingFault;
  readonly plannedWh: number;
  readonly tradedWh: number;
  readonly tradeMicrocents: number;
  /** Metered less traded, at the supplier's prices. */
  readonly gridWh: number;
  readonly gridMicrocents: number;
  /** The part of a negative `gridWh` that the supplier does not pay for, since the TSO does. */
  readonly balancingWh?: number;
  /** What the registers moved in earlier rounds without a reading, and its cost. */
  readonly arrears?: { readonly importWh: number; readonly exportWh: number; readonly microcents: number };
  /** What the supplier would have asked for `meteredWh` with no market. */
  readonly aloneMicrocents: number;
}

export interface Billing {
  readonly member: Member;
  readonly meter: MeterState | undefined;
  readonly reading: Reading | undefined;
  readonly fills: readonly Fill[];
  readonly prices: GridPrices;
  readonly startMs: number;
  readonly endMs: number;
}

/** Trades stand as cleared. Whatever else the meter shows is the member's own business with the grid. */
export function billOf(billing: Billing): Bill {
  const { member, meter, fills, prices } = billing;
  const readingFault = faultInReading(billing);
  const reading = readingFault ? undefined : billing.reading;
  const meteredWh = reading ? netWh(between(reading.start, reading.end)) : null;
  const tradedWh = sumOf(fills, (fill) => fill.tradedWh);
  const gridWh = (meteredWh ?? 0) - tradedWh;
  const clearedExportWh = sumOf(fills, (fill) => Math.min(0, fill.gridWh + fill.overWh));
  const balancingWh = member.isBalancing && prices.exportCentsPerMWh > 0 ? Math.min(0, gridWh - clearedExportWh) : 0;
  return {
    member: member.name,
    meteredWh,
    readingFault,
    plannedWh: sumOf(fills, plannedWh),
    tradedWh,
    tradeMicrocents: sumOf(fills, (fill) => fill.microcents),
    gridWh,
    gridMicrocents: gridMicrocents(gridWh - balancingWh, prices),
    balancingWh: balancingWh || undefined,
    arrears: reading && meter && arrearsOf(meter, reading, prices),
    aloneMicrocents: gridMicrocents(meteredWh ?? 0, prices),
  };
}

function faultInReading({ member, meter, reading, startMs, endMs }: Billing): ReadingFault | undefined {
  if (reading === undefined) return 'missing';
  if (meter && runsBack(meter.registers, reading.start)) return 'runs-back';
  const { importWh, exportWh } = between(meter?.registers ?? reading.start, reading.end);
  const mostWh = PLAUSIBLE_FACTOR * energyWh(member.connectionW, endMs - (meter?.atMs ?? startMs));
  return importWh + exportWh > mostWh ? 'implausible' : undefined;
}

/** Import and export are not netted, and have the worst prices of that time, so that silence never pays. */
function arrearsOf({ registers, unreadPrices }: MeterState, { start }: Reading, prices: GridPrices): Bill['arrears'] {
  const { importWh, exportWh } = between(registers, start);
  if (importWh + exportWh === 0) return undefined;
  const worst = unreadPrices ?? prices;
  return { importWh, exportWh, microcents: gridMicrocents(importWh, worst) + gridMicrocents(-exportWh, worst) };
}

export function meterAfter(
  { meter, reading, prices, endMs }: Billing,
  bill: Bill,
  hasAnswered: boolean,
): MeterState | undefined {
  if (reading && bill.meteredWh !== null) {
    const deviationWh = hasAnswered ? (meter?.deviationWh ?? 0) : bill.meteredWh - bill.plannedWh;
    return { registers: reading.end, atMs: endMs, deviationWh };
  }
  if (meter === undefined) return undefined;
  const before = meter.unreadPrices ?? prices;
  const unreadPrices = {
    importCentsPerMWh: Math.max(before.importCentsPerMWh, prices.importCentsPerMWh),
    exportCentsPerMWh: Math.min(before.exportCentsPerMWh, prices.exportCentsPerMWh),
  };
  return { ...meter, unreadPrices };
}
