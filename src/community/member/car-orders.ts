import { type Order, roundWh } from '../../../chaincode/community/rules/order.js';
import { NO_CAR } from '../../../chaincode/community/rules/reading.js';
import {
  energyWh,
  MAX_CENTS_PER_MWH,
  MAX_ROUNDS,
  midPrice,
  pricesAt,
} from '../../../chaincode/community/rules/terms.js';
import { roundOfDay } from '../../../chaincode/community/transactions/admission.js';
import type { MemberView } from '../../../chaincode/community/view.js';
import type { DischargeTerms } from '../../../chaincode/rules/accounts.js';
import { BASIS_POINTS, clamp, HOUR_MS, sumOf } from '../../../chaincode/rules/units.js';

/** A car waits only for this many times the cheaper rounds that it needs, since other cars wait for them too. */
const WAITING_MARGIN = 2;

/** A car as the round begins. */
export interface Car {
  readonly id: number;
  /** At the meter, by the deadline. */
  readonly needWh: number;
  readonly deadlineMs: number;
  readonly fullW: number;
  /** Above 0 for one that may not be paused. */
  readonly leastW: number;
  /** A bid counts on this power, so the market may not move it. */
  readonly boundW?: number;
  /** What its driver's consent and its deadline let it give in this round. */
  readonly givableWh?: number;
}

export interface Fleet {
  readonly cars: readonly Car[];
  readonly unsteeredWh: number;
  readonly dischargeTerms?: DischargeTerms;
}

/** An order for each car. The promise is its firm part and its deadline, and the price only says whether it can wait. */
export function carOrders({ cars, unsteeredWh, dischargeTerms }: Fleet, startMs: number, view: MemberView): Order[] {
  const { market, member, surplusWh } = view;
  const { roundMs } = market.timetable;
  const prices = pricesAt(market.prices, startMs);
  /** Where the day before had a surplus, neighbours will probably sell. */
  const expectedPrices = Array.from({ length: MAX_ROUNDS }, (_, ahead) => {
    const tMs = startMs + ahead * roundMs;
    const then = pricesAt(market.prices, tMs);
    return (surplusWh[roundOfDay(tMs, roundMs)] ?? 0) > 0 ? midPrice(then) : then.importCentsPerMWh;
  });
  const fixed = (id: number, drawWh: number): Order[] => {
    const order = { id, side: 'buy', rounds: 1, limitCentsPerMWh: prices.importCentsPerMWh } as const;
    return drawWh > 0 ? [{ ...order, energyWh: drawWh, firmWh: drawWh, mostWh: drawWh }] : [];
  };
  const inRound = (powerW: number): number => Math.round((powerW * roundMs) / HOUR_MS);
  const roundsOf = ({ deadlineMs }: Car): number => Math.max(1, Math.floor((deadlineMs - startMs) / roundMs));

  const purchaseOf = (car: Car): Order[] => {
    const [mostWh, needWh] = [inRound(car.fullW), Math.ceil(car.needWh)];
    if (car.boundW !== undefined) return fixed(car.id, Math.min(needWh, inRound(car.boundW)));
    if (mostWh <= 0 || needWh <= 0) return [];
    const rounds = Math.min(MAX_ROUNDS, roundsOf(car));
    const totalWh = Math.min(needWh, mostWh * rounds);
    const leastWh = Math.min(totalWh, mostWh, inRound(car.leastW));
    const cheaper = expectedPrices.slice(1, rounds).filter((price) => price < prices.importCentsPerMWh);
    const worthWaiting = cheaper.sort((a, b) => a - b)[WAITING_MARGIN * Math.ceil(totalWh / mostWh) - 1];
    const limitCentsPerMWh = worthWaiting ?? prices.importCentsPerMWh;
    return [{ id: car.id, side: 'buy', energyWh: totalWh, firmWh: totalWh, mostWh, leastWh, rounds, limitCentsPerMWh }];
  };

  const saleOf = (car: Car): Order[] => {
    const givenWh = Math.floor(car.givableWh ?? 0);
    if (dischargeTerms === undefined || givenWh <= 0 || car.boundW !== undefined) return [];
    const refillPrice = Math.max(0, Math.min(...expectedPrices.slice(1, roundsOf(car))));
    const limit = (refillPrice * BASIS_POINTS) / dischargeTerms.roundTripBp + dischargeTerms.wearCentsPerMWh;
    if (limit >= prices.importCentsPerMWh) return [];
    const limitCentsPerMWh = clamp(Math.ceil(limit), 0, MAX_CENTS_PER_MWH);
    return [{ id: car.id, side: 'sell', energyWh: givenWh, firmWh: 0, mostWh: givenWh, rounds: 1, limitCentsPerMWh }];
  };

  const purchases = [...fixed(NO_CAR, Math.round(unsteeredWh)), ...cars.flatMap(purchaseOf)];
  // A member buys or sells in a round, so cars sell only while none of them wants to charge.
  const canAllWait = purchases.every((order) => order.limitCentsPerMWh < prices.importCentsPerMWh && !order.leastWh);
  const sales = canAllWait ? cars.flatMap(saleOf) : [];
  return withinMembership(
    sales.length > 0 ? sales : purchases,
    member.maxOrders,
    energyWh(member.connectionW, roundMs),
  );
}

/** The most urgent first. A car that is left over follows the gateway's own plan. */
function withinMembership(orders: readonly Order[], maxOrders: number, connectionWh: number): Order[] {
  if (orders.length <= maxOrders && sumOf(orders, roundWh) <= connectionWh) return [...orders];
  const slack = ({ rounds, firmWh, mostWh }: Order): number => rounds - firmWh / mostWh;
  let leftWh = connectionWh;
  return orders
    .toSorted((a, b) => slack(a) - slack(b))
    .filter((order) => {
      const fits = roundWh(order) <= leftWh;
      if (fits) leftWh -= roundWh(order);
      return fits;
    })
    .slice(0, maxOrders);
}
