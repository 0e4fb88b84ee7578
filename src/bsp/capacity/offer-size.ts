import { DIRECTIONS, type Direction } from '../../../chaincode/rules/bid.js';
import type { Rulebook } from '../../../chaincode/rules/rulebook.js';
import { BASIS_POINTS, DAY_MS, HOUR_MS, periodStartMs } from '../../../chaincode/rules/units.js';
import type { Auction, Block } from '../../market/capacity-blocks.js';
import { type BiddingPolicy, deviationsFor, inSteps, kW, offeredW } from '../planning/bid-size.js';
import type { WallMs } from '../planning/calendar.js';
import type { PastSession } from '../planning/past-session.js';
import { CohortColumns } from '../planning/projection.js';
import { cohortOfDays, pastDaysLike } from './past-days.js';
import { drawSign, type Horizon, QUARTER_MS, type QuarterRoom, roomAhead } from './room-ahead.js';

/** The evening's awards must leave room for the next night, which is sold a day later. */
const NEXT_MORNING_MS = 8 * HOUR_MS;
/** A change of room by less than this share is none. */
const HAIR = 0.02;
const MOST_TRIES = 4;

export interface Product extends Block {
  readonly direction: Direction;
}

export interface OfferSizing extends Product {
  /** 0 for no offer. */
  readonly sizeW: number;
  readonly why: string;
}

export interface OfferGrounds extends Pick<Horizon, 'headroomW'> {
  readonly auction: Auction;
  readonly past: readonly PastSession[];
  readonly wallMs: WallMs;
  readonly rulebook: Rulebook;
  readonly policy: BiddingPolicy;
  readonly activatedBp: number;
  /** Of the cars, those at chargers that follow limits. */
  readonly steeredShare: number;
  /** What is sold already, for the day before. */
  obligedW(tMs: number, direction: Direction): number;
  expectedPriceOf(product: Product): number;
}

/** By direction, for each quarter that is looked at. */
type Powers = Readonly<Record<Direction, readonly number[]>>;
type Sizes = ReadonlyMap<Product, number>;

const byDirection = <Value>(of: (direction: Direction) => Value): Record<Direction, Value> => ({
  up: of('up'),
  down: of('down'),
});
const holds = ({ startMs, endMs }: Block, tMs: number): boolean => startMs <= tMs && tMs < endMs;

/**
 * Blocks compete for the same batteries, so each gets the least bid before any gets more, the best paid first.
 * It yields after each pass over the cohort, so that a gateway can answer setpoints in between.
 */
export function* sizeOffers(grounds: OfferGrounds): Generator<void, OfferSizing[]> {
  const { auction, rulebook, policy, headroomW } = grounds;
  const products = auction.blocks.flatMap((block) => DIRECTIONS.map((direction) => ({ ...block, direction })));
  const fromMs = periodStartMs(auction.startMs - DAY_MS, QUARTER_MS);
  const horizon = { fromMs, untilMs: auction.endMs + NEXT_MORNING_MS, headroomW };
  const days = pastDaysLike(grounds.past, horizon, (auction.startMs + auction.endMs) / 2, grounds.wallMs);
  if (days.length === 0)
    return products.map((one) => ({ ...one, sizeW: 0, why: 'No offer: the gateway knows too few past days.' }));
  const columnsOf = (some: typeof days): CohortColumns =>
    new CohortColumns(cohortOfDays(some, grounds.steeredShare, rulebook.ispMs));
  const alone: QuarterRoom[][] = [];
  for (const day of days) {
    yield;
    alone.push(roomAhead(columnsOf([day]), horizon, () => 0));
  }
  const timesMs = alone[0]?.map(({ startMs }) => startMs) ?? [];
  const marginsW = byDirection((direction) =>
    timesMs.map((_, i) => deviationsFor(policy.riskPct) * spreadBetweenW(alone, i, direction)),
  );
  const columns = columnsOf(days);
  const soldW = (sizes: Sizes, tMs: number, direction: Direction): number => {
    if (tMs < auction.startMs) return grounds.obligedW(tMs, direction);
    const todayMs = tMs < auction.endMs ? tMs : tMs - auction.endMs + auction.startMs;
    return sizes.get(products.find((one) => one.direction === direction && holds(one, todayMs)) as Product) ?? 0;
  };
  const offerableW = (sizes: Sizes): Powers => {
    const sold = DIRECTIONS.filter((called) => timesMs.some((tMs) => soldW(sizes, tMs, called) > 0));
    const runs = (sold.length > 0 ? sold : DIRECTIONS.slice(0, 1)).map((called) => {
      const share = (drawSign(called) * grounds.activatedBp) / BASIS_POINTS;
      return roomAhead(columns, horizon, (tMs) => share * soldW(sizes, tMs, called));
    });
    return byDirection((direction) =>
      marginsW[direction].map((marginW, i) =>
        offeredW(Math.min(...runs.map((run) => run[i]?.roomW[direction] ?? 0)) - marginW, rulebook, policy),
      ),
    );
  };
  const weakestW = (powers: Powers, product: Product): number =>
    Math.min(...powers[product.direction].filter((_, i) => holds(product, timesMs[i] ?? 0)));

  yield;
  let sizes: Sizes = new Map();
  const first = offerableW(sizes);
  let powers = first;
  const tryOut = (product: Product, sizeW: number): boolean => {
    const trial = new Map(sizes).set(product, sizeW);
    const after = offerableW(trial);
    const harms = (direction: Direction): boolean =>
      timesMs.some((tMs, i) => {
        const [neededW, beforeW = 0] = [soldW(sizes, tMs, direction), powers[direction][i]];
        return neededW > 0 && (after[direction][i] ?? 0) < Math.min(neededW, beforeW - HAIR * neededW);
      });
    if (weakestW(after, product) < sizeW || DIRECTIONS.some(harms)) return false;
    [sizes, powers] = [trial, after];
    return true;
  };
  const byPrice = products.toSorted((a, b) => grounds.expectedPriceOf(b) - grounds.expectedPriceOf(a));
  for (const product of byPrice) {
    if (weakestW(powers, product) < rulebook.minBidW) continue;
    yield;
    tryOut(product, rulebook.minBidW);
  }
  for (const product of byPrice.filter((one) => sizes.has(one))) {
    let tooMuchW = weakestW(powers, product) + rulebook.bidStepW;
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const heldW = sizes.get(product) ?? 0;
      const sizeW = inSteps(rulebook, (heldW + tooMuchW) / 2);
      if (sizeW <= heldW) break;
      yield;
      if (!tryOut(product, sizeW)) tooMuchW = sizeW;
    }
  }
  return products.map((product) => {
    const [sizeW, roomW] = [sizes.get(product) ?? 0, Math.max(0, weakestW(first, product))];
    const grounds = `On ${days.length} like ${days.length === 1 ? 'day' : 'days'}, the weakest quarter had ${kW(roomW)} to offer after the margin`;
    if (roomW < rulebook.minBidW)
      return { ...product, sizeW, why: `${grounds}, which is under the least bid of ${kW(rulebook.minBidW)}.` };
    const outcome = sizeW > 0 ? `${kW(sizeW)} would last` : 'not even the least bid would last';
    return { ...product, sizeW, why: `${grounds}. With the day's awards activated, ${outcome}.` };
  });
}

/** How far a new day may lie from the mean of these: as they differ from each other, and at least by chance alone. */
function spreadBetweenW(days: readonly (readonly QuarterRoom[])[], index: number, direction: Direction): number {
  const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  const roomsW = days.map((day) => day[index]?.roomW[direction] ?? 0);
  const seen = (mean(roomsW.map((roomW) => (roomW - mean(roomsW)) ** 2)) * days.length) / Math.max(1, days.length - 1);
  const byChance = mean(days.map((day) => (day[index]?.spreadW[direction] ?? 0) ** 2));
  return Math.sqrt(Math.max(seen, byChance) * (1 + 1 / days.length));
}
