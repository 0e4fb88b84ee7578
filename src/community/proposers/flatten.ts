import { loadsOf, windowOf } from '../../../chaincode/community/mechanisms/benefit.js';
import type { Auction } from '../../../chaincode/community/mechanisms/mechanism.js';
import { HOUR_MS } from '../../../chaincode/rules/units.js';
import { type Need, schedule } from '../../bsp/planning/plan.js';
import { flatten } from '../../bsp/planning/plans/flatten.js';
import { feasibleRow } from './schedule-rows.js';

/** The plan is told that a round lasts this long, whatever it does. Its day then holds the furthest deadline. */
const SLOT_MS = HOUR_MS / 4;
const W_PER_WH = HOUR_MS / SLOT_MS;
const FINE_STEPS = { floorLevel: 1, wattsPerLevel: 1, uptake: 1, reactiveVar: 0, isDc: false, levels: null };

/** The gateway's plan `flatten`, for the orders to buy. An order to sell is spread evenly. */
export function flattenedRows(auction: Auction): number[][] {
  const { orders, importLimitWh, lastLoadWh, outlookWh } = auction;
  const movable = orders.flatMap((order, index) => {
    const window = windowOf(order, auction);
    return window ? { order, window, index } : [];
  });
  const rows = orders.map((): number[] => []);
  for (const { order, window, index } of movable)
    if (order.side === 'sell') rows[index] = feasibleRow(order, window, () => window.totalWh / window.rounds);
  const buys = movable.filter(({ order }) => order.side === 'buy');
  if (buys.length === 0) return rows;

  const loadsWh = loadsOf(auction, rows);
  const needs = buys.map(
    ({ order, window }): Need => ({
      steps: { ...FINE_STEPS, fullW: W_PER_WH * order.mostWh },
      remainingWh: window.totalWh,
      likelyWh: window.totalWh,
      reserveWh: 0,
      deadlineMs: window.rounds * SLOT_MS,
      mayPause: true,
    }),
  );
  const outlook = {
    nowMs: 0,
    slotMs: SLOT_MS,
    ispMs: SLOT_MS,
    isRoomWanted: false,
    isCrowded: false,
    limitW: W_PER_WH * (importLimitWh ?? Number.POSITIVE_INFINITY),
    lastLoadW: lastLoadWh === null ? undefined : W_PER_WH * lastLoadWh,
    loadW: (tMs: number) => W_PER_WH * (loadsWh[Math.floor(tMs / SLOT_MS)] ?? loadsWh.at(-1) ?? 0),
    forecastW: () => 0,
    priceCentsPerMWh: () => 0,
  };
  const schedulesW = schedule(flatten, needs, outlook, outlookWh.length - 1);
  for (const [i, { order, window, index }] of buys.entries())
    rows[index] = feasibleRow(order, window, (round) => (schedulesW[i]?.[round] ?? 0) / W_PER_WH);
  return rows;
}
