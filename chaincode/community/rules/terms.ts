import { z } from 'zod';
import { BASIS_POINTS, HOUR_MS, MINUTE_MS, scaleDown, timeSchema } from '../../rules/units.js';

/** A Wh at a cent a MWh. A round's amounts are far under a cent, and in this unit none is ever rounded. */
export const MICROCENTS_PER_CENT = 1_000_000;

/** With these bounds every sum in a round is exact. */
export const MAX_MEMBERS = 2_000;
export const MAX_CONNECTION_W = 2_000_000;
export const MAX_CENTS_PER_MWH = 500_000;
export const MAX_ENERGY_WH = 10_000_000;

/** The furthest deadline of an order. */
export const MAX_ROUNDS = 96;

export const priceSchema = z.int().min(-MAX_CENTS_PER_MWH).max(MAX_CENTS_PER_MWH);
export const energySchema = z.int().min(0).max(MAX_ENERGY_WH);

export const MECHANISM_NAMES = ['match', 'book', 'benefit', 'bazaar'] as const;
export type MechanismName = (typeof MECHANISM_NAMES)[number];

const limitSchema = z
  .int()
  .min(0)
  .max(MAX_MEMBERS * MAX_CONNECTION_W)
  .nullable();

export const termsSchema = z.strictObject({
  mechanism: z.enum(MECHANISM_NAMES),
  /** What the transformer leaves to the members together; null is no limit. */
  importLimitW: limitSchema,
  exportLimitW: limitSchema,
  /** Under `book`: the most that a larger order shows at a time. */
  peakW: z.int().min(1).max(MAX_CONNECTION_W),
  /** Under `benefit`: how long an order may be kept waiting. */
  deferralRounds: z.int().min(0).max(MAX_ROUNDS),
  /** Under `bazaar`: what a member may still gain by moving, as a share of the square of its volume. */
  toleranceBp: z.int().min(0).max(BASIS_POINTS),
});
export type Terms = z.output<typeof termsSchema>;

export const DEFAULT_TERMS: Terms = {
  mechanism: 'match',
  importLimitW: null,
  exportLimitW: null,
  peakW: 4_000,
  deferralRounds: MAX_ROUNDS,
  toleranceBp: 10,
};

/** The supplier's two prices: for what is drawn from the grid, and for what is fed into it. */
export interface GridPrices {
  readonly importCentsPerMWh: number;
  readonly exportCentsPerMWh: number;
}

export const priceStepSchema = z
  .strictObject({ fromMs: timeSchema, importCentsPerMWh: priceSchema, exportCentsPerMWh: priceSchema })
  .refine((step) => step.exportCentsPerMWh <= step.importCentsPerMWh, 'the export price is above the import price');
export type PriceStep = z.output<typeof priceStepSchema>;

/** `steps` are in order of time, and the first also holds before its own. */
export function pricesAt(steps: readonly PriceStep[], tMs: number): GridPrices {
  const { importCentsPerMWh = 0, exportCentsPerMWh = 0 } =
    steps.findLast(({ fromMs }) => fromMs <= tMs) ?? steps[0] ?? {};
  return { importCentsPerMWh, exportCentsPerMWh };
}

export function midPrice({ importCentsPerMWh, exportCentsPerMWh }: GridPrices): number {
  return Math.floor((importCentsPerMWh + exportCentsPerMWh) / 2);
}

/** What the supplier asks for that energy. A negative draw is a feed-in, and a negative cost a payment. */
export function gridMicrocents(drawWh: number, prices: GridPrices): number {
  return 0 + drawWh * (drawWh > 0 ? prices.importCentsPerMWh : prices.exportCentsPerMWh);
}

export const timetableSchema = z
  .strictObject({
    roundMs: z.int().min(MINUTE_MS).max(HOUR_MS),
    /** The gate closes this long before the round. */
    gateMs: z.int().min(3_000),
    /** Readings are awaited this long after it. */
    graceMs: z.int().min(1_000).max(HOUR_MS),
  })
  .refine(({ roundMs }) => HOUR_MS % roundMs === 0, 'an hour must hold a whole number of rounds')
  .refine(({ roundMs, gateMs }) => gateMs <= roundMs / 2, 'the gate may close at most half a round ahead');
export type Timetable = z.output<typeof timetableSchema>;

export function timetableFor(roundMs: number): Timetable {
  return { roundMs, gateMs: Math.max(roundMs / 5, MINUTE_MS / 2), graceMs: Math.max(roundMs, 5 * MINUTE_MS) };
}

/** When each step of a round ends. */
export interface Deadlines {
  readonly sealMs: number;
  readonly openMs: number;
  readonly proposeMs: number;
  readonly startMs: number;
  readonly endMs: number;
  readonly readMs: number;
}

export function deadlinesOf({ roundMs, gateMs, graceMs }: Timetable, startMs: number): Deadlines {
  const stepMs = Math.floor(gateMs / 3);
  const endMs = startMs + roundMs;
  return {
    sealMs: startMs - gateMs,
    openMs: startMs - 2 * stepMs,
    proposeMs: startMs - stepMs,
    startMs,
    endMs,
    readMs: endMs + graceMs,
  };
}

/** The start of the round whose gate closes next. */
export function openRoundMs({ roundMs, gateMs }: Timetable, tMs: number): number {
  return (Math.floor((tMs + gateMs) / roundMs) + 1) * roundMs;
}

export function energyWh(powerW: number, durationMs: number): number {
  return scaleDown(powerW, durationMs, HOUR_MS);
}
