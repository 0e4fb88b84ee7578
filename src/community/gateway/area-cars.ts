import { meetsGrid, type Order } from '../../../chaincode/community/rules/order.js';
import { NO_CAR, type Reading } from '../../../chaincode/community/rules/reading.js';
import type { Changes } from '../../../chaincode/community/rules/request.js';
import type { MemberView, OwnRound } from '../../../chaincode/community/view.js';
import { HOUR_MS, periodStartMs, sumOf } from '../../../chaincode/rules/units.js';
import type { ApiDeps } from '../../bsp/api/route-deps.js';
import { isStop } from '../../bsp/control/steps.js';
import { SLOT_MS } from '../../bsp/planning/cohort.js';
import { dischargeableW, floorW } from '../../bsp/planning/plan.js';
import { needOf } from '../../bsp/pool/planner.js';
import type { Session } from '../../bsp/pool/session.js';
import { timeKey } from '../../runtime/documents.js';
import { type Car, carOrders } from '../member/car-orders.js';
import { changesFor, drawsWh } from '../member/car-requests.js';
import type { Strategy, TraderDeps } from '../member/trader.js';
import { AreaMeter } from './area-meter.js';
import type { Cleared } from './cleared-plan.js';
import { PrepaidChargers, reservationsDue } from './prepaid.js';

type Parts = Pick<ApiDeps, 'pool' | 'balancer' | 'registry' | 'database' | 'settings' | 'rulebookAt' | 'clock'>;

/** The cars of some areas as one member. An order has the number by which the balancing contract knows its session. */
export class AreaCars implements Strategy {
  /** Null until the ledger has answered. */
  view: MemberView | null = null;
  readonly reservations = reservationsDue;
  private meter: AreaMeter | null = null;
  private readonly prepaid: PrepaidChargers;
  private followed = '';

  constructor(
    private readonly deps: Parts,
    private readonly areas: readonly (string | null)[],
    private readonly openings: TraderDeps['openings'],
  ) {
    this.prepaid = new PrepaidChargers(deps.registry, deps.pool, areas);
  }

  /** It needs no ledger, and goes on while that is away. */
  tend(nowMs: number): void {
    const { view } = this;
    if (view === null) return;
    const { database, balancer } = this.deps;
    this.meter ??= new AreaMeter({
      database,
      roundMs: view.market.timetable.roundMs,
      labelOf: (session) => this.labelOf(session),
    });
    this.meter.count(this.sessions(), nowMs);
    const round = this.roundAt(nowMs);
    const followed = round ? `${round.startMs}/${round.answer !== null}` : '';
    if (followed !== this.followed) balancer.planner.replanSoon();
    this.followed = followed;
    this.prepaid.tend(view, nowMs);
  }

  /** Once it is cleared. */
  roundAt(tMs: number): OwnRound | undefined {
    const startMs = this.view && periodStartMs(tMs, this.view.market.timetable.roundMs);
    return this.view?.rounds.find((round) => round.startMs === startMs && round.phase === 'cleared');
  }

  clearedAt(tMs: number): Cleared {
    const round = this.roundAt(tMs);
    if (round === undefined || this.view === null) return () => undefined;
    const [energiesWh, { roundMs }] = [drawsWh(round), this.view.market.timetable];
    const { balancer, pool } = this.deps;
    const { orders = [] } = this.openings.get(timeKey(round.startMs)) ?? {};
    const changed = new Map(round.answer);
    const eager = new Set(
      orders
        .filter((order) => order.side === 'buy' && meetsGrid(order, round.prices) && !changed.has(order.id))
        .map(({ id }) => id),
    );
    // In a round in which cars sell, those that wait have no order.
    const othersWh = orders[0]?.side === 'sell' && round.fills.length > 0 ? 0 : undefined;
    // A bid counts on each car's own power.
    const isPooled = !this.isBound(round.startMs, roundMs);
    return (sessionId) => {
      const id = balancer.sessionLog.listings.get(sessionId)?.asset ?? -1;
      const energyWh = energiesWh.get(id) ?? othersWh;
      if (energyWh === undefined) return undefined;
      const isPaused = isStop(pool.sessions.get(sessionId)?.commanded.limit?.level);
      return { powerW: (energyWh * HOUR_MS) / roundMs, isEager: isPooled && eager.has(id), isPaused };
    };
  }

  orders(startMs: number, view: MemberView, nowMs: number): Order[] {
    const { roundMs } = view.market.timetable;
    const sessions = this.sessions();
    const isSteered = (session: Session): boolean => session.expected.isMovable && this.labelOf(session).id !== NO_CAR;
    const unsteeredW = sumOf(sessions, (session) =>
      isSteered(session) ? 0 : Math.max(0, session.observed.reading?.drawW ?? 0),
    );
    const isBound = this.isBound(startMs, roundMs);
    const cars = sessions.filter(isSteered).map((session): Car => {
      const { expected } = session;
      const need = needOf(expected, view.market.terms.importLimitW !== null);
      const needWh = Math.max(0, need.remainingWh - (expected.expectedW * (startMs - nowMs)) / HOUR_MS);
      const spareWh = Math.min(need.discharge?.spareWh ?? 0, need.discharge?.allowedWh ?? 0);
      const givableW = dischargeableW(need, needWh, spareWh, { index: 0, fromMs: startMs, untilMs: startMs + roundMs });
      const slot = Math.floor(startMs / SLOT_MS) - Math.floor(nowMs / SLOT_MS);
      return {
        id: this.labelOf(session).id,
        needWh,
        deadlineMs: need.deadlineMs,
        fullW: need.steps.fullW,
        leastW: need.mayPause ? 0 : floorW(need),
        boundW: isBound ? (expected.scheduleW?.[slot] ?? expected.expectedW) : undefined,
        givableWh: (givableW * roundMs) / HOUR_MS,
      };
    });
    const fleet = {
      cars,
      unsteeredWh: (unsteeredW * roundMs) / HOUR_MS,
      dischargeTerms: this.deps.settings.billing.discharge,
    };
    return carOrders(fleet, startMs, view);
  }

  reading(startMs: number): Reading | null {
    return this.meter?.reading(startMs) ?? null;
  }

  /** In an activation the cars follow the TSO, and the same change must not be sold to the DSO as well. */
  changes(round: OwnRound, orders: readonly Order[]): Changes {
    const { balancer, rulebookAt, clock } = this.deps;
    return balancer.follower.running(rulebookAt(clock.nowMs())) ? [] : changesFor(round, orders);
  }

  /** Bids are bound long before the market's gate, and are sized on the plan. So the market may not move it then. */
  private isBound(startMs: number, roundMs: number): boolean {
    const { balancer, rulebookAt } = this.deps;
    const { ispMs } = rulebookAt(startMs);
    for (let tMs = periodStartMs(startMs, ispMs); tMs < startMs + roundMs; tMs += ispMs)
      if (balancer.bids.largestSizeW(tMs) > 0) return true;
    return balancer.bidder.wantsRoom(startMs);
  }

  private sessions(): Session[] {
    const { pool } = this.deps;
    return [...pool.sessions.values()].flatMap(
      (session) => (this.areas.includes(session.areaId) && pool.upToDate(session)) || [],
    );
  }

  private labelOf({ id, driver, isRelayed }: Session): { id: number; driver?: string } {
    // Its back office bills it, so no prepaid account may.
    const accounts = isRelayed ? [] : (this.view?.drivers ?? []);
    return {
      id: this.deps.balancer.sessionLog.listings.get(id)?.asset ?? NO_CAR,
      driver: accounts.find(({ name, isRemoved }) => name === driver && !isRemoved)?.name,
    };
  }
}
