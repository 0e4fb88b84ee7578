import { apportion } from '../../rules/accounts.js';
import { BASIS_POINTS, scaleDown, sumOf } from '../../rules/units.js';
import type { Auction, Award } from '../mechanisms/mechanism.js';
import { type Listed, signOf } from './order.js';

/** A margin halves in about a day of quarter hours. */
const MARGIN_FADING_ROUNDS = 140;
const MOST_REMEMBERED_BP = 1_500;

/** What is cleared for one order. Each amount has the sign of a draw: a sale is negative. */
export interface Fill {
  readonly member: string;
  readonly id: number;
  readonly tradedWh: number;
  /** Paid to neighbours for `tradedWh`. */
  readonly microcents: number;
  readonly gridWh: number;
  /** Due in this round, and past the transformer's limit. It is not cleared, though a home cannot help drawing it. */
  readonly overWh: number;
}

export const plannedWh = ({ tradedWh, gridWh, overWh }: Fill): number => tradedWh + gridWh + overWh;

/** Shares out the transformer: first what is due, then the room that is left, to the orders with least slack. */
export function fillsOf({ orders, importLimitWh, exportLimitWh, marginWh }: Auction, awards: readonly Award[]): Fill[] {
  const lines = orders.map((order, i) => {
    const award = awards[i] as Award;
    return { order, award, gridWh: Math.max(0, award.mustWh - award.tradedWh), overWh: 0 };
  });
  const roomWh = (side: Listed['side']): number =>
    ((side === 'buy' ? importLimitWh : exportLimitWh) ?? Number.POSITIVE_INFINITY) -
    signOf({ side }) * sumOf(lines, ({ order, gridWh }) => signOf(order) * gridWh);
  const sides = (['buy', 'sell'] as const).map(
    (side) => [side, lines.filter(({ order }) => order.side === side)] as const,
  );

  for (const [side, own] of sides) {
    const cutsWh = apportion(
      Math.max(0, -roomWh(side)),
      own.map(({ gridWh }) => gridWh),
    );
    for (const [i, line] of own.entries()) {
      line.overWh = cutsWh[i] ?? 0;
      line.gridWh -= line.overWh;
    }
  }
  for (const [side, own] of sides) {
    let leftWh = roomWh(side) - (side === 'buy' ? marginWh : 0);
    for (const line of own.toSorted((a, b) => slackRounds(a.order) - slackRounds(b.order))) {
      const wantedWh = line.award.mayWh - line.award.tradedWh - line.gridWh - line.overWh;
      const moreWh = Math.max(0, Math.min(leftWh, wantedWh));
      line.gridWh += moreWh;
      leftWh -= moreWh;
    }
  }
  return lines.map(({ order, award, gridWh, overWh }) => {
    const signed = (amount: number): number => 0 + signOf(order) * amount;
    return {
      member: order.member,
      id: order.id,
      tradedWh: signed(award.tradedWh),
      microcents: signed(award.microcents),
      gridWh: signed(gridWh),
      overWh: signed(overWh),
    };
  });
}

const slackRounds = ({ rounds, firmWh, mostWh }: Listed): number => rounds - Math.ceil(firmWh / mostWh);

/**
 * The margin is the last excess over the orders, or an earlier one as it fades. What is remembered is capped: after one
 * bad round the cars would otherwise wait all night, and then all be due at once.
 */
export function nextMarginWh(marginWh: number, excessWh: number, importLimitWh: number | null): number {
  const fadedWh = marginWh - Math.ceil(marginWh / MARGIN_FADING_ROUNDS);
  return Math.max(excessWh, Math.min(fadedWh, scaleDown(importLimitWh ?? 0, MOST_REMEMBERED_BP, BASIS_POINTS)));
}
