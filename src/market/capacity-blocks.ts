import { z } from 'zod';
import { DAY_MS, HOUR_MS, periodStartMs } from '../../chaincode/rules/units.js';
import type { WallClock } from '../datasets/time-series.js';

/** An award is paid what it asked, or what the dearest one that was taken did. */
export const CAPACITY_PRICINGS = ['as-bid', 'marginal'] as const;
export type CapacityPricing = (typeof CAPACITY_PRICINGS)[number];

export const BLOCK_HOURS = [1, 2, 3, 4, 6, 8, 12, 24] as const;

/** How a market for capacity cuts up the day, by the clock on the wall. */
export const auctionTermsSchema = z.strictObject({
  blockH: z.literal(BLOCK_HOURS).default(4),
  /** Offers for a day close at this hour of the day before. */
  gateHour: z.number().min(1).max(23).default(9),
});
export type AuctionTerms = z.output<typeof auctionTermsSchema>;

export interface Block {
  readonly startMs: number;
  readonly endMs: number;
}

/** The sale of one day's blocks. */
export interface Auction extends Block {
  readonly gateMs: number;
  /** A block that the clocks change in is an hour longer or shorter. */
  readonly blocks: readonly Block[];
}

/** For the day that holds `tMs`. */
export function auctionOf(tMs: number, { blockH, gateHour }: AuctionTerms, clock: WallClock): Auction {
  const dayMs = periodStartMs(clock.wallMs(tMs), DAY_MS);
  const [startMs, endMs] = [clock.instantMs(dayMs), clock.instantMs(dayMs + DAY_MS)];
  const edgesMs: number[] = [];
  // By the hours that really pass, so that one that comes twice is sold twice and one that is skipped is not.
  for (let hourMs = startMs, last = -1; hourMs < endMs; hourMs += HOUR_MS) {
    const index = Math.floor((clock.wallMs(hourMs) - dayMs) / (blockH * HOUR_MS));
    if (index !== last || blockH === 1) edgesMs.push(hourMs);
    last = index;
  }
  return {
    startMs,
    endMs,
    gateMs: clock.instantMs(dayMs - DAY_MS + Math.round(gateHour * HOUR_MS)),
    blocks: edgesMs.map((edgeMs, i) => ({ startMs: edgeMs, endMs: edgesMs[i + 1] ?? endMs })),
  };
}
