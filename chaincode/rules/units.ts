import { z } from 'zod';

export const BASIS_POINTS = 10_000;
export const MINUTE_MS = 60_000;
export const QUARTER_MS = 15 * MINUTE_MS;
export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
export const WH_PER_MWH = 1_000_000;

/** The bounds keep every sum and product in the rules exact. */
export const MAX_POWER_W = 10_000_000_000;
export const MAX_TIME_MS = 9_999_999_999_999;
export const MAX_RATE_BP_PER_MIN = 1_000_000;
export const MAX_PRICE_CENTS_PER_MWH = 100_000_000;

export const powerSchema = z.int().min(-MAX_POWER_W).max(MAX_POWER_W);
export const timeSchema = z.int().min(0).max(MAX_TIME_MS);
export const priceSchema = z.int().min(-MAX_PRICE_CENTS_PER_MWH).max(MAX_PRICE_CENTS_PER_MWH);

/** floor(a × b / divisor) for a, b ≥ 0, exact also where the product passes 2^53. */
export function scaleDown(a: number, b: number, divisor: number): number {
  return Number((BigInt(a) * BigInt(b)) / BigInt(divisor));
}

/** a × b / divisor to the nearest integer, halves away from zero. */
export function scaleRounded(a: number, b: number, divisor: number): number {
  const twice = 2n * BigInt(a) * BigInt(b);
  const half = twice < 0n ? -BigInt(divisor) : BigInt(divisor);
  return Number((twice + half) / (2n * BigInt(divisor)));
}

/** The start of the period that holds `tMs`; periods are counted from the epoch. */
export function periodStartMs(tMs: number, periodMs: number): number {
  return Math.floor(tMs / periodMs) * periodMs;
}

export function clamp(value: number, least: number, most: number): number {
  return Math.min(Math.max(value, least), most);
}

export function sumOf<Item>(items: readonly Item[], part: (item: Item, index: number) => number): number {
  return items.reduce((sum, item, index) => sum + part(item, index), 0);
}
