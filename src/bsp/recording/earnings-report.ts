import { DateTime } from 'luxon';
import { z } from 'zod';
import { capacityTotalsOf } from '../../audit/capacity-totals.js';
import { judgedIsps } from '../../audit/isp-summary.js';
import { type LedgerReader, recordsOf } from '../../ledger/ledger.js';
import type { CsvRows } from '../../report/csv.js';
import type { Earnings } from './earnings.js';

const figure = z.number();
const figuresSchema = z.object({
  passed: figure,
  failed: figure,
  unsettled: figure.describe('ISPs that wait for a price'),
  settledUpWh: figure,
  settledDownWh: figure,
  grossCents: figure.describe('What the TSO pays the BSP; negative where the BSP pays'),
  rewardsCents: figure.describe('What the BSP pays the drivers'),
  netCents: figure.describe('Gross less rewards'),
  heldCents: figure.describe('In question, and not in the gross amount'),
  forfeitedCents: figure.describe('Lost through failed ISPs'),
  capacityCents: figure.describe('The fee for standing ready, which is part of the gross amount'),
  shortfallCents: figure.describe('Cut from that fee, since bids did not cover an award'),
});
type Figures = z.output<typeof figuresSchema>;

export const earningsSchema = z.object({
  periods: z.array(figuresSchema.extend({ name: z.string(), fromMs: figure, untilMs: figure })),
  total: figuresSchema,
});
export type EarningsView = z.output<typeof earningsSchema>;

export interface Calendar {
  readonly fromMs: number;
  readonly untilMs: number;
  readonly per: 'day' | 'month';
  readonly zone: string;
}

const FIGURES = figuresSchema.keyof().options;
const nothing = (): Figures => Object.fromEntries(FIGURES.map((name) => [name, 0])) as Figures;

/** An ISP counts in the day or month in which it starts. Every amount is the ledger's. */
export async function earningsReport(
  { ledger, bsp, earnings }: { ledger: LedgerReader; bsp: string; earnings: Earnings },
  calendar: Calendar,
): Promise<EarningsView> {
  const [periods, total] = [periodsOf(calendar), nothing()];
  for (const period of periods) {
    const filter = { bsp, fromMs: period.fromMs, untilMs: period.untilMs };
    for (const isp of await judgedIsps(ledger, filter)) {
      period[isp.verdict] += 1;
      period.unsettled += Number(isp.amountCents === null);
      period.settledUpWh += isp.settledUpWh;
      period.settledDownWh += isp.settledDownWh;
    }
    for await (const settlement of recordsOf(ledger, 'settlement', filter)) {
      period.grossCents += settlement.amountCents;
      period.heldCents += settlement.heldCents ?? 0;
      period.forfeitedCents += settlement.forfeitedCents ?? 0;
      period.rewardsCents += await earnings.rewardsCentsOf(settlement, ledger);
    }
    const capacity = await capacityTotalsOf(ledger, filter);
    period.capacityCents = capacity.amountCents;
    period.shortfallCents = capacity.shortfallCents;
    period.grossCents += capacity.amountCents;
    period.forfeitedCents += capacity.forfeitedCents;
    period.rewardsCents += capacity.rewardsCents;
    period.netCents = period.grossCents - period.rewardsCents;
    for (const name of FIGURES) total[name] += period[name];
  }
  return { periods, total };
}

/** The first and the last may be cut short. */
function periodsOf({ fromMs, untilMs, per, zone }: Calendar): EarningsView['periods'] {
  const periods: EarningsView['periods'] = [];
  for (let startMs = fromMs; startMs < untilMs; ) {
    const start = DateTime.fromMillis(startMs, { zone });
    const endMs = Math.min(untilMs, start.endOf(per).toMillis() + 1);
    const name = (start.toISODate() ?? '').slice(0, per === 'day' ? 10 : 7);
    periods.push({ name, fromMs: startMs, untilMs: endMs, ...nothing() });
    startMs = endMs;
  }
  return periods;
}

const CSV_COLUMNS: readonly (readonly [header: string, figure: keyof Figures, divisor: number])[] = [
  ['isps_passed', 'passed', 1],
  ['isps_failed', 'failed', 1],
  ['isps_unsettled', 'unsettled', 1],
  ['up_kwh', 'settledUpWh', 1_000],
  ['down_kwh', 'settledDownWh', 1_000],
  ['gross_eur', 'grossCents', 100],
  ['rewards_eur', 'rewardsCents', 100],
  ['net_eur', 'netCents', 100],
  ['held_eur', 'heldCents', 100],
  ['forfeited_eur', 'forfeitedCents', 100],
];

const CAPACITY_COLUMNS: typeof CSV_COLUMNS = [
  ['capacity_eur', 'capacityCents', 100],
  ['shortfall_eur', 'shortfallCents', 100],
];

export function earningsRows({ periods, total }: EarningsView, per: Calendar['per']): CsvRows {
  const columns = [...CSV_COLUMNS, ...(total.capacityCents + total.shortfallCents > 0 ? CAPACITY_COLUMNS : [])];
  return [
    [per, ...columns.map(([header]) => header)],
    ...[...periods, { ...total, name: 'total' }].map((row) => [
      row.name,
      ...columns.map(([, name, divisor]) => row[name] / divisor),
    ]),
  ];
}
