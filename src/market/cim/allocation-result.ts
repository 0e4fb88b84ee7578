import { z } from 'zod';
import { InputError, parseInput } from '../../runtime/errors.js';
import { idSchema, instant, reasonsSchema, scaled, seconds } from './fields.js';
import type { XmlDocument } from './xml.js';

export const ALLOCATION_RESULT = 'ReserveAllocationResult_MarketDocument';
const OUTCOMES = { A73: 'accepted', A72: 'partly accepted', B09: 'not accepted' } as const;
const DIRECTIONS = { A01: 'up', A02: 'down', A03: 'both' } as const;
const BID_ID = 'bid_Original_MarketDocument.bid_BidTimeSeries.mRID';
/** On this curve a point holds until the next one, and not for one step. */
const VARIABLE_BLOCKS = 'A03';

/** What one bid was given for a stretch of time. */
export interface Allocation {
  /** The bid's; null in a result that only sums up. */
  readonly seriesId: string | null;
  readonly direction: (typeof DIRECTIONS)[keyof typeof DIRECTIONS];
  readonly outcome: (typeof OUTCOMES)[keyof typeof OUTCOMES] | null;
  readonly startMs: number;
  readonly endMs: number;
  readonly sizeW: number;
  /** For a MW and an hour. */
  readonly priceCentsPerMWh: number | null;
}

const pointSchema = z.object({
  position: z.coerce.number().int().min(1),
  quantity: scaled(6).pipe(z.int().min(0)),
  'price.amount': scaled(2).optional(),
  Reason: reasonsSchema.default([]),
});

const seriesSchema = z.object({
  [BID_ID]: idSchema.optional(),
  'quantity_Measurement_Unit.name': z.literal('MAW'),
  'currency_Unit.name': z.literal('EUR').optional(),
  'price_Measurement_Unit.name': z.enum(['MAW', 'MWH']).optional(),
  'flowDirection.direction': z.enum(['A01', 'A02', 'A03']),
  curveType: z.enum(['A01', VARIABLE_BLOCKS]).optional(),
  Period: z.array(
    z.object({
      timeInterval: z.object({ start: instant, end: instant }),
      resolution: seconds,
      Point: z.array(pointSchema),
    }),
  ),
  Reason: reasonsSchema.default([]),
});

const documentSchema = z.object({ TimeSeries: z.array(seriesSchema).default([]) });

/** ReserveAllocationResult 6.4: one allocation for each point. */
export function allocationsIn({ root, content }: XmlDocument): Allocation[] {
  return parseInput(documentSchema, content, root).TimeSeries.flatMap(allocationsOf);
}

function allocationsOf(series: z.output<typeof seriesSchema>): Allocation[] {
  const seriesId = series[BID_ID] ?? null;
  const fault = (text: string): InputError => new InputError(`${ALLOCATION_RESULT}: bid ${seriesId}: ${text}`);
  return series.Period.flatMap(({ timeInterval: { start, end }, resolution, Point }) => {
    const startOf = (position: number): number => start + (position - 1) * resolution * 1_000;
    const points = Point.toSorted((a, b) => a.position - b.position);
    return points.map(({ position, quantity, Reason, 'price.amount': price = null }, index) => {
      if (startOf(position + 1) > end) throw fault(`position ${position} lies beyond its period`);
      const outcomes = outcomesIn(Reason).length > 0 ? outcomesIn(Reason) : outcomesIn(series.Reason);
      if (outcomes.length > 1) throw fault(`it is both ${outcomes.join(' and ')}`);
      const outcome = outcomes[0] ?? null;
      const next = points[index + 1];
      const heldUntilMs = next ? startOf(next.position) : end;
      return {
        seriesId,
        direction: DIRECTIONS[series['flowDirection.direction']],
        outcome,
        startMs: startOf(position),
        endMs: series.curveType === VARIABLE_BLOCKS ? heldUntilMs : startOf(position + 1),
        // A bid that lost may be listed with the quantity that it offered.
        sizeW: outcome === 'not accepted' ? 0 : quantity,
        priceCentsPerMWh: price,
      };
    });
  });
}

function outcomesIn(reasons: readonly { code: string }[]): NonNullable<Allocation['outcome']>[] {
  return Object.entries(OUTCOMES).flatMap(([code, outcome]) => (reasons.some((r) => r.code === code) ? outcome : []));
}
