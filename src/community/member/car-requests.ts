import type { Order } from '../../../chaincode/community/rules/order.js';
import type { Changes, Request } from '../../../chaincode/community/rules/request.js';
import { plannedWh } from '../../../chaincode/community/rules/transformer.js';
import type { OwnRound } from '../../../chaincode/community/view.js';

/** The plan with that slot and the earliest later opposite one swapped, which keeps its energy and its deadline. Null declines. */
export function swapped(plan: readonly number[], slot: number, direction: Request['direction']): number[] | null {
  const isAsked = (energy: number): boolean => energy > 0 === (direction === 'more');
  const own = plan[slot];
  const later = plan.findIndex((energy, other) => other > slot && isAsked(energy));
  if (own === undefined || isAsked(own) || later < 0) return null;
  return plan.with(slot, plan[later] ?? 0).with(later, own);
}

/** What the cars take up of a request, until it is met. */
export function changesFor({ request, fills, prices }: OwnRound, orders: readonly Order[]): Changes {
  const changes: Changes = [];
  let leftWh = request?.leftWh ?? 0;
  for (const order of orders) {
    const fill = fills.find(({ id }) => id === order.id);
    if (request === null || leftWh <= 0) break;
    if (fill === undefined || order.side === 'sell' || (order.leastWh && request.direction === 'less')) continue;
    const nowWh = plannedWh(fill);
    const laterWh = (round: number): number =>
      Math.min(order.mostWh, order.firmWh - nowWh - order.mostWh * (round - 1));
    const plan = Array.from({ length: order.rounds }, (_, round) =>
      round === 0 ? nowWh : Math.max(0, laterWh(round)),
    );
    const changeWh = Math.abs((swapped(plan, 0, request.direction)?.[0] ?? nowWh) - nowWh);
    // What a neighbour has sold is paid for, taken or not.
    const lostMicrocents = request.direction === 'less' ? fill.tradedWh * prices.importCentsPerMWh : 0;
    if (changeWh === 0 || changeWh * request.rewardCentsPerMWh <= lostMicrocents) continue;
    changes.push([order.id, changeWh]);
    leftWh -= changeWh;
  }
  return changes;
}

/** What each order is to draw in a cleared round: its fill, and what it took up of the DSO's request. */
export function drawsWh({ fills, request, answer }: OwnRound): Map<number, number> {
  const [changesWh, sign] = [new Map(answer), request?.direction === 'less' ? -1 : 1];
  return new Map(fills.map((fill) => [fill.id, plannedWh(fill) + sign * (changesWh.get(fill.id) ?? 0)]));
}
