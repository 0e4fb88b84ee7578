import { sumOf } from '../../rules/units.js';
import { dueWh, type Listed, roundWh, signOf } from '../rules/order.js';
import { pairOff } from './match.js';
import type { Auction, Award, Judgement, Mechanism, Proposal } from './mechanism.js';

/** What a schedule must give an order. */
export interface Window {
  readonly rounds: number;
  readonly totalWh: number;
}

/**
 * Adopts the schedule with the highest benefit, which is 1 / (ε + the sum of the load's squared steps), and so the one
 * with the least such sum. A row is an order's firm energy in each round of its window; that of a fixed order is empty.
 */
export const benefit = {
  judge(auction, proposal): Judgement {
    for (const [i, order] of auction.orders.entries()) {
      const fault = faultInRow(order, proposal[i] ?? [], auction);
      if (fault !== null) return { fault: `order ${order.id} of ${order.member} ${fault}` };
    }
    const loadsWh = loadsOf(auction, proposal);
    const { lastLoadWh } = auction;
    return {
      rank: [overloadWh(auction, loadsWh), squaredSteps(lastLoadWh === null ? loadsWh : [lastLoadWh, ...loadsWh])],
    };
  },

  clear: ({ orders, prices }, proposal): Award[] =>
    pairOff(
      orders.map((order, i) => {
        const mayWh = proposal[i]?.[0] ?? Math.min(order.firmWh, order.mostWh);
        const shownWh = Math.min(roundWh(order), mayWh + order.energyWh - order.firmWh);
        // A schedule may accept an overload now to avoid one that it only expects. The transformer does not.
        return { order, shownWh, award: { tradedWh: 0, microcents: 0, mustWh: dueWh(order), mayWh } };
      }),
      prices,
    ),
} satisfies Mechanism;

/** Null for an order whose firm part cannot be moved. One that has waited for the deferral is served without a break. */
export function windowOf({ firmWh, mostWh, rounds, age }: Listed, { deferralRounds }: Auction): Window | null {
  if (rounds === 1 || firmWh === 0) return null;
  const allowed = Math.min(rounds, Math.ceil(firmWh / mostWh) + Math.max(0, deferralRounds - age));
  return { rounds: allowed, totalWh: Math.min(firmWh, mostWh * allowed) };
}

function faultInRow(order: Listed, rowWh: readonly number[], auction: Auction): string | null {
  const { rounds = 0, totalWh = 0 } = windowOf(order, auction) ?? {};
  if (rowWh.length !== rounds) return `needs ${rounds} rounds in its row, and has ${rowWh.length}`;
  if (rowWh.some((energyWh) => energyWh > order.mostWh)) return `gets over ${order.mostWh} Wh in a round`;
  if (rounds > 0 && (rowWh[0] ?? 0) < (order.leastWh ?? 0)) return `gets under ${order.leastWh} Wh in this round`;
  const givenWh = sumOf(rowWh, (energyWh) => energyWh);
  return givenWh === totalWh ? null : `gets ${givenWh} Wh in place of ${totalWh}`;
}

/** Through the transformer, in each round of the outlook. */
export function loadsOf({ orders, outlookWh }: Auction, proposal: Proposal): number[] {
  const loadsWh = [...outlookWh];
  for (const [i, order] of orders.entries())
    for (const [round, energyWh] of (proposal[i] ?? []).entries())
      loadsWh[round] = (loadsWh[round] ?? 0) + signOf(order) * energyWh;
  return loadsWh;
}

/** It ranks before the steps. It is no fault, since the homes alone may overload the transformer. */
function overloadWh({ importLimitWh, exportLimitWh }: Auction, loadsWh: readonly number[]): bigint {
  const overWh = (flowWh: number, limitWh: number | null): number => Math.max(0, flowWh - (limitWh ?? flowWh));
  return BigInt(sumOf(loadsWh, (loadWh) => overWh(loadWh, importLimitWh) + overWh(-loadWh, exportLimitWh)));
}

export function squaredSteps(loads: readonly number[]): bigint {
  return loads.reduce((sum, load, i) => sum + BigInt(load - (loads[i - 1] ?? load)) ** 2n, 0n);
}
